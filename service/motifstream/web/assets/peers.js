// Draws the host of an episode in the middle, those who sent to it on the left, and those it sent to on the right.

const PEERS = { height: 340, margin: 14, labelHeight: 16, letterWidth: 6.7 };

// The node that takes part in most edges. It stands in the middle of an episode that names no host.
function busiestNode(edges) {
  const degrees = new Map();
  for (const node of edges.flatMap(([src, dst]) => [src, dst])) degrees.set(node, (degrees.get(node) ?? 0) + 1);
  return [...degrees].reduce((best, each) => (each[1] > best[1] ? each : best))[0];
}

// Every other node, in order of first appearance, with the edges that it got from the host and sent to it.
function peersOf(host, edges) {
  const peers = new Map();
  for (const [src, dst] of edges) {
    for (const name of [src, dst]) if (name !== host && !peers.has(name)) peers.set(name, { name, outward: 0, inward: 0 });
    if (src === host) peers.get(dst).outward += 1;
    if (dst === host) peers.get(src).inward += 1;
  }
  return [...peers.values()];
}

const directionOf = (host, [src, dst]) => (src === host ? "outward" : dst === host ? "inward" : "aside");

function clipped(name, letters) {
  const text = [...plain(name)];
  return text.length > letters ? `${text.slice(0, letters - 1).join("")}…` : text.join("");
}

// Of rows with a `y`, those that get a label: the heaviest first, and then any that still has room.
function labelled(rows, weightOf) {
  const chosen = [];
  for (const row of [...rows].sort((a, b) => weightOf(b) - weightOf(a))) {
    if (chosen.every((other) => Math.abs(other.y - row.y) >= PEERS.labelHeight)) chosen.push(row);
  }
  return chosen;
}

const edgesWith = (peer) => peer.outward + peer.inward;

// Puts the peers of one side on an arc around the host. `side` is -1 for the left and 1 for the right.
function placeOnArc(peers, side, centre, reach) {
  const step = Math.min(44, (PEERS.height - 2 * PEERS.margin) / Math.max(1, peers.length - 1));
  return peers.map((peer, index) => {
    const rise = (index - (peers.length - 1) / 2) * step;
    const x = centre.x + side * reach * (1 - 0.2 * ((2 * rise) / PEERS.height) ** 2);
    return { ...peer, side, x, y: centre.y + rise, radius: Math.max(1.3, Math.min(4, step / 2.4)) };
  });
}

// A spoke's width grows with the logarithm of its edges, from a hair where there are many peers.
function spokes(peer, centre) {
  const middle = (centre.x + peer.x) / 2;
  const both = peer.outward && peer.inward;
  return ["outward", "inward"].filter((direction) => peer[direction]).map((direction) => {
    const apart = both ? (direction === "outward" ? -5 : 5) : 0;
    const d = `M${centre.x},${centre.y}C${middle},${centre.y + apart} ${middle},${peer.y + apart} ${peer.x},${peer.y}`;
    const width = 0.3 * peer.radius + 0.5 * Math.log2(peer[direction]);
    return svg("path", { class: `spoke ${direction}`, d, "stroke-width": width });
  });
}

// The edges that do not touch the host, such as the further hops of a chain.
function chords(host, edges, placed) {
  const places = new Map(placed.map((peer) => [peer.name, peer]));
  const pairs = new Map(edges.filter((edge) => directionOf(host, edge) === "aside").map(([src, dst]) => [JSON.stringify([src, dst]), [src, dst]]));
  return [...pairs.values()].flatMap((pair) => {
    const [from, to] = pair.map((name) => places.get(name));
    const pull = from.side === to.side ? from.side * (24 + Math.abs(from.y - to.y) / 3) : 0;
    const control = [(from.x + to.x) / 2 - pull, (from.y + to.y) / 2 - (pull ? 0 : 70)];
    const [tip, base] = [5, 11].map((distance) => towards([to.x, to.y], control, distance));
    return [svg("path", { class: "spoke aside", d: `M${from.x},${from.y}Q${control} ${base}` }), arrowHead(tip, base)];
  });
}

function peerDot(peer) {
  const story = `${plain(peer.name)}: ${counted(peer.outward, "edge")} from the host, ${peer.inward} to it`;
  const direction = !edgesWith(peer) ? "aside" : peer.side > 0 ? "outward" : "inward";
  return svg("circle", { class: `peer ${direction}`, cx: peer.x, cy: peer.y, r: peer.radius }, svg("title", {}, story));
}

const timesOf = (peer) => (edgesWith(peer) > 1 ? ` ×${edgesWith(peer)}` : "");

function peerLabel(peer, letters) {
  const place = { x: peer.x + 9 * peer.side, y: peer.y + 4, "text-anchor": peer.side > 0 ? "start" : "end" };
  return svg("text", { class: "name", ...place }, clipped(peer.name, letters - timesOf(peer).length) + timesOf(peer));
}

function drawPeers(figure, host, edges) {
  const width = figure.clientWidth;
  const peers = peersOf(host, edges);
  // A node that has no edge with the host stands on the left if it only sends.
  const targets = new Set(edges.map(([, dst]) => dst));
  const isSender = (peer) => peer.inward > peer.outward || !targets.has(peer.name);
  const [senders, receivers] = [peers.filter(isSender), peers.filter((peer) => !isSender(peer))];
  const longest = Math.max(host.length / 2, ...peers.map((peer) => peer.name.length + timesOf(peer).length));
  const letters = Math.floor(Math.min(longest + 1, (0.31 * width) / PEERS.letterWidth));
  const room = letters * PEERS.letterWidth + 12;
  const hostRoom = Math.min(room, host.length * 4 + 20);
  const x = !senders.length ? hostRoom : !receivers.length ? width - hostRoom : width / 2;
  const centre = { x, y: PEERS.height / 2 };
  const sides = [placeOnArc(senders, -1, centre, x - room), placeOnArc(receivers, 1, centre, width - x - room)];
  const placed = sides.flat();
  figure.replaceChildren(
    ...chords(host, edges, placed),
    ...placed.flatMap((peer) => spokes(peer, centre)),
    ...placed.map(peerDot),
    ...sides.flatMap((side) => labelled(side, edgesWith)).map((peer) => peerLabel(peer, letters)),
    svg("circle", { class: "host", cx: x, cy: centre.y, r: 9 }, svg("title", {}, plain(host))),
    svg("text", { class: "name host", x, y: centre.y + 27, "text-anchor": "middle" }, clipped(host, Math.floor(hostRoom / 4))),
  );
}
