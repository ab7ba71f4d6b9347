// An episode's edges over time, a row for each peer. A sweep makes a slope, and brute force a level line.

const EDGES = { height: 340, right: 12, barsBottom: 56, barsTop: 8, top: 72, bottom: 314, bars: 48 };
const FINE_TICK_SECONDS = [0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 2, 10, ...TICK_SECONDS].sort((a, b) => a - b);

const secondsOf = (edge) => edge[2] / 1e9;
// Parsing rounds nanoseconds by some hundreds, which must not turn .000 into .999.
const preciseClock = (seconds) => instant(seconds + 1e-6).slice(11, 23);

function edgeTimeAxis(from, to, x, width) {
  const least = 88 / (x(from + 1) - x(from));
  const step = FINE_TICK_SECONDS.find((seconds) => seconds >= least) ?? Math.ceil(least / 86400) * 86400;
  const label = (time) => (step >= 86400 ? day(time).slice(5) : preciseClock(time).slice(0, step < 1 ? 12 : step < 60 ? 8 : 5));
  const parts = [];
  for (let tick = Math.ceil(from / step); tick * step <= to; tick += 1) {
    const at = x(tick * step);
    const text = label(tick * step);
    parts.push(
      svg("path", { class: "grid", d: `M${Math.round(at) + 0.5},${EDGES.barsTop}V${EDGES.bottom + 6}` }),
      svg("text", { x: Math.min(at, width - 3.3 * text.length), y: EDGES.height - 5, "text-anchor": "middle" }, text),
    );
  }
  return parts;
}

// How many of the sampled edges fall in each slice of the time.
function edgeBars(edges, from, to, x) {
  const slice = (to - from) / EDGES.bars;
  const counts = new Array(EDGES.bars).fill(0);
  for (const edge of edges) counts[Math.floor((secondsOf(edge) - from) / slice)] += 1;
  const most = Math.max(...counts);
  const bars = counts.flatMap((count, index) => {
    const height = ((EDGES.barsBottom - EDGES.barsTop) * count) / most;
    const place = { x: x(from + index * slice), width: x(from + slice) - x(from) - 1, y: EDGES.barsBottom - height, height };
    return count ? [svg("rect", { class: "bar", ...place }, svg("title", {}, counted(count, "edge")))] : [];
  });
  return [
    svg("path", { class: "grid", d: `M${x(from)},${EDGES.barsBottom + 0.5}H${x(to)}` }),
    svg("text", { x: x(from) - 8, y: EDGES.barsTop + 8, "text-anchor": "end" }, counted(most, "edge")),
    ...bars,
  ];
}

// An edge of the host goes in the row of its peer, and any other edge in the row of its pair.
const rowNameOf = (host, [src, dst]) => (src === host ? dst : dst === host ? src : `${src} → ${dst}`);

function rowsOf(host, edges) {
  const counts = new Map();
  for (const name of edges.map((edge) => rowNameOf(host, edge))) counts.set(name, (counts.get(name) ?? 0) + 1);
  const step = (EDGES.bottom - EDGES.top) / counts.size;
  return new Map([...counts].map(([name, count], index) => [name, { name, count, y: EDGES.top + (index + 0.5) * step }]));
}

function drawEdges(figure, host, edges) {
  const width = figure.clientWidth;
  const rows = rowsOf(host, edges);
  const letters = Math.floor(Math.min(Math.max(9, ...[...rows.keys()].map((name) => name.length)), (0.35 * width) / PEERS.letterWidth));
  const left = letters * PEERS.letterWidth + 10;
  const [first, last] = [secondsOf(edges[0]), secondsOf(edges.at(-1))];
  const padding = last - first < 0.001 ? 1.01 : 0.03 * (last - first);
  const [from, to] = [first - padding, last + padding];
  const x = (time) => left + ((time - from) / (to - from)) * (width - left - EDGES.right);
  const dots = edges.map((edge) => {
    const [src, dst] = edge;
    const place = { cx: x(secondsOf(edge)), cy: rows.get(rowNameOf(host, edge)).y, r: rows.size > 60 ? 2 : 3 };
    const story = `${preciseClock(secondsOf(edge))} ${plain(src)} → ${plain(dst)}`;
    return svg("circle", { class: `dot ${directionOf(host, edge)}`, ...place }, svg("title", {}, story));
  });
  const names = labelled([...rows.values()], (row) => row.count).map(({ name, y }) =>
    svg("text", { class: "name", x: left - 8, y: y + 4, "text-anchor": "end" }, clipped(name, letters)),
  );
  figure.replaceChildren(...edgeTimeAxis(from, to, x, width), ...edgeBars(edges, from, to, x), ...names, ...dots);
}
