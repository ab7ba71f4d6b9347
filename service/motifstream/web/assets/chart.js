// One motif's series over event time, on a log scale, with its usual range and its alerts.

const PLOT = { left: 36, right: 6, top: 7, bottom: 106, height: 124 };
const FEWEST_WINDOWS = 60;
const TICK_SECONDS = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];

// A long silence is drawn a few windows wide, or it would squeeze all the rest out of sight.
function timeline(detection) {
  let windows = 0;
  return detection.starts.map((start, index) => {
    const length = (detection.ends[index] - start) / detection.window_seconds;
    const skipped = index ? (start - detection.ends[index - 1]) / detection.window_seconds : 0;
    const from = windows + Math.min(skipped, 10);
    windows = from + Math.min(length, 10);
    return { from, to: windows, start, end: detection.ends[index] };
  });
}

function scalesFor(spans, series, width) {
  const windows = Math.max(FEWEST_WINDOWS, spans.at(-1).to);
  const x = (position) => PLOT.left + (position / windows) * (width - PLOT.left - PLOT.right);
  const top = Math.log10(1 + Math.max(10, ...series.value, ...series.limit)) + 0.15;
  const least = Math.min(...series.value, ...series.low.filter((low) => low !== null));
  const floor = Math.max(0, Math.floor(Math.log10(1 + least) - 0.2));
  const y = (value) => PLOT.bottom - ((Math.log10(1 + value) - floor) / (top - floor)) * (PLOT.bottom - PLOT.top);
  const middles = spans.map((span) => x((span.from + span.to) / 2));
  return { x, y, floor, top, width, middles };
}

function valueAxis({ y, floor, top, width }) {
  const parts = [];
  for (let power = floor; power <= top; power += Math.ceil((top - floor) / 4)) {
    const value = power ? 10 ** power : 0;
    parts.push(
      svg("path", { class: "grid", d: `M${PLOT.left},${Math.round(y(value)) + 0.5}H${width - PLOT.right}` }),
      svg("text", { x: PLOT.left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value)),
    );
  }
  return parts;
}

function timeAxis(spans, { x, width }, windowSeconds) {
  const least = (64 / (x(1) - x(0))) * windowSeconds;
  const step = TICK_SECONDS.find((seconds) => seconds >= least) ?? Math.ceil(least / 86400) * 86400;
  const label = (time) => (time % 86400 ? clock(time).slice(0, step < 60 ? 8 : 5) : day(time).slice(5));
  let free = PLOT.left;
  return spans.flatMap(({ from, to, start, end }, index) => {
    const tick = Math.ceil((index ? spans[index - 1].end : start) / step) * step;
    const at = x(from + (Math.max(0, tick - start) / (end - start)) * (to - from));
    if (tick >= end || at < free || at > width - 22) return [];
    free = at + 50;
    return [svg("text", { x: at, y: PLOT.height - 3, "text-anchor": "middle" }, label(tick))];
  });
}

function usualBand(spans, series, { x, y }) {
  const known = spans.map((_, index) => index).filter((index) => series.high[index] !== null);
  if (!known.length) return [];
  const side = (values) =>
    known.flatMap((index) => [spans[index].from, spans[index].to].map((at) => [x(at), y(values[index])]));
  return [
    svg("path", { class: "band", d: `M${[...side(series.high), ...side(series.low).reverse()].join("L")}Z` }),
    svg("path", { class: "limit", d: `M${side(series.limit).join("L")}` }),
  ];
}

function alertMarks(spans, series, threshold, { x, y, middles }) {
  return spans.flatMap(({ from, to }, index) => {
    if (!(series.score[index] >= threshold)) return [];
    return [
      svg("rect", { class: "spell", x: x(from), width: x(to) - x(from), y: 0, height: PLOT.bottom }),
      svg("circle", { class: "mark", cx: middles[index], cy: y(series.value[index]), r: 3.6 }),
    ];
  });
}

// Returns the index of the window to describe: the one nearest `pointerX`, or else the last.
function drawChart(chart, detection, series, pointerX) {
  const spans = timeline(detection);
  if (!spans.length) {
    chart.replaceChildren(svg("text", { x: "50%", y: "50%", "text-anchor": "middle" }, "No window has closed yet"));
    return -1;
  }
  const scales = scalesFor(spans, series, chart.clientWidth);
  const points = series.value.flatMap((value, index) => (value === null ? [] : [[scales.middles[index], scales.y(value)]]));
  const distances = scales.middles.map((middle) => Math.abs(middle - (pointerX ?? 1e6)));
  const chosen = distances.indexOf(Math.min(...distances));
  chart.replaceChildren(
    ...valueAxis(scales),
    ...timeAxis(spans, scales, detection.window_seconds),
    ...usualBand(spans, series, scales),
    svg("path", { class: "line", d: points.length ? `M${points[0]}L${points.join("L")}` : "" }),
    ...alertMarks(spans, series, detection.threshold, scales),
    ...(pointerX === null ? [] : [svg("path", { class: "cursor", d: `M${scales.middles[chosen]},0V${PLOT.bottom}` })]),
  );
  return chosen;
}
