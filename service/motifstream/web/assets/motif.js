// Draws any pattern: nodes as dots, and edges as arrows numbered in time order. An undirected edge has no head.

const LAYOUTS = new Map([
  ["0>1 0>2 0>3", [[6, 32], [72, 5], [78, 32], [72, 59]]],
  ["0>1 2>1 3>1", [[12, 5], [78, 32], [6, 32], [12, 59]]],
  ["0>1 1>2 2>3", [[5, 54], [26, 10], [58, 54], [79, 10]]],
  ["0>1 0>2 3>1 3>2", [[5, 32], [42, 5], [42, 59], [79, 32]]],
]);

function placesFor(pattern, count, zoom) {
  const onEllipse = (_, node) => {
    const angle = Math.PI * (1 + (2 * node) / count);
    return [42 + 37 * Math.cos(angle), 32 + 27 * Math.sin(angle)];
  };
  const triangle = count === 3 ? [[12, 55], [42, 7], [72, 55]] : null;
  const places = LAYOUTS.get(pattern) ?? triangle ?? Array.from({ length: count }, onEllipse);
  return places.map(([x, y]) => [x * zoom, y * zoom]);
}

function towards([x, y], [toX, toY], distance) {
  const part = distance / Math.hypot(toX - x, toY - y);
  return [x + (toX - x) * part, y + (toY - y) * part];
}

function arrowHead(tip, base) {
  const wing = [(tip[1] - base[1]) * 0.45, (base[0] - tip[0]) * 0.45];
  const corners = [1, -1].map((side) => [base[0] + side * wing[0], base[1] + side * wing[1]]);
  return svg("path", { class: "head", d: `M${tip} L${corners.join(" L")}Z` });
}

// `bend` is how far the middle of the arrow lies from the straight line. Diagonals of a ring would all have
// their numbers in its centre, so an arrow that `crosses` it has its number nearer its tail.
function arrow(from, to, bend, order, crosses, directed) {
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  const aside = (distance) => [
    (from[0] + to[0]) / 2 - ((to[1] - from[1]) / length) * distance,
    (from[1] + to[1]) / 2 + ((to[0] - from[0]) / length) * distance,
  ];
  const control = aside(2 * bend);
  const [x, y] = crosses ? towards(aside(bend), from, length / 5) : aside(bend);
  const [tip, base] = [towards(to, control, 6), towards(to, control, directed ? 12 : 6)];
  return [
    svg("path", { class: "edge", d: `M${towards(from, control, 6)} Q${control} ${base}` }),
    ...(directed ? [arrowHead(tip, base)] : []),
    svg("circle", { class: "order", cx: x, cy: y, r: 5.5 }),
    svg("text", { x, y }, String(order)),
  ];
}

function drawMotif(pattern) {
  const words = pattern.split(" ");
  const edges = words.map((word) => word.split(/[>-]/).map(Number));
  const zoom = edges.length > 5 ? 1.75 : 1;
  const places = placesFor(pattern, 1 + Math.max(...edges.flat()), zoom);
  const pairs = edges.map(([src, dst]) => `${Math.min(src, dst)} ${Math.max(src, dst)}`);
  const arrows = edges.flatMap(([src, dst], index) => {
    const parallel = pairs.filter((pair) => pair === pairs[index]).length;
    const rank = pairs.slice(0, index).filter((pair) => pair === pairs[index]).length;
    const spacing = Math.min(places.length === 2 ? 19 : 14, (60 * zoom) / parallel);
    const bend = (rank - (parallel - 1) / 2) * spacing * (src < dst ? 1 : -1);
    const crosses = places.length > 2 && !LAYOUTS.has(pattern) && 2 * Math.abs(src - dst) === places.length;
    return arrow(places[src], places[dst], bend, index + 1, crosses, words[index].includes(">"));
  });
  const nodes = places.map(([cx, cy]) => svg("circle", { class: "node", cx, cy, r: 3.6 }));
  const frame = { class: zoom > 1 ? "drawing large" : "drawing", viewBox: `0 0 ${84 * zoom} ${64 * zoom}` };
  return svg("svg", { ...frame, role: "img", "aria-label": pattern }, svg("title", {}, pattern), ...arrows, ...nodes);
}
