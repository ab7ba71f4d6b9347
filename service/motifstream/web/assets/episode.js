// The page of an episode. A report has a summary and many episodes, and the part after "#" picks one.

const { version, title, summary, detection, files } = JSON.parse(byId("data").textContent);
const isReport = summary !== null;
// A report is read when all is over, so none of its episodes is open.
const episodes = files.map((file) => ({ ...JSON.parse(file.json), ...(isReport ? { open: false } : {}), file }));
// Below this many pixels the labels would take more than the whole width, and the scales would run backwards.
const NARROWEST_FIGURE = 160;
const SPANS = { minutes: "within minutes", hours: "within hours", window: "in one window" };

const chosenEpisode = () => episodes.find((episode) => `#${episode.id}` === location.hash) ?? episodes[0];
const section = (heading, note, ...content) =>
  html("section", {}, html("div", { class: "heading" }, html("h2", {}, heading), note), ...content);

function downloadLink({ id, file }, format, type) {
  const href = `data:${type};charset=utf-8,${encodeURIComponent(file[format])}`;
  return html("a", { class: "button", href, download: `episode-${id}.${format}` }, `Download ${format.toUpperCase()}`);
}

function headline(episode) {
  const role = episode.host === null ? "no one host stands out" : episode.role_name ? `as the ${episode.role_name}` : "";
  const who = html("h2", {}, nodeName(episode.host ?? episode.motif), html("small", {}, role), ...episodeTags(episode));
  return html(
    "div", { class: "card headline" },
    drawMotif(episode.pattern),
    html("div", { class: "story" }, who, html("p", { id: "sentence" }, plain(episode.sentence))),
    html("div", { class: "downloads" }, downloadLink(episode, "csv", "text/csv"), downloadLink(episode, "json", "application/json")),
  );
}

function facts({ kind, value, usual, unit, span, score, scores, start, end, peer, evidence }) {
  const motifs = Object.entries(scores).map(([motif, each]) => `${motif} ${each.toFixed(1)}`);
  const sample = evidence.edges.length < evidence.edges_seen ? `a sample of ${amount(evidence.edges_seen)}` : "all that were seen";
  return html(
    "dl", { class: "card tiles" },
    tile("At its worst", `${amount(value)} ${unit}`, SPANS[span] + (peer === null ? "" : `, with ${plain(peer)}`)),
    tile(kind === "host" ? "Its usual" : "Usual in the network", `${amount(usual)} ${unit}`, SPANS[span]),
    tile("Score", score.toFixed(1), motifs.length > 1 ? listed(motifs, 3) : `${detection.threshold} is the limit`),
    tile("Passed the limit", clock(start), `${day(start)} UTC`),
    tile("Lasted", roughly(Math.max(1, end - start)), `to ${clock(end)}`),
    tile("Evidence", counted(evidence.edges.length, "edge"), evidence.edges.length ? sample : "none to show"),
  );
}

// A card with a drawing. `draw` runs once the card is on the page and has a width, and again when that changes.
function figureCard(id, label, draw, caption) {
  const figure = svg("svg", { id, class: id === "network" ? "chart" : "chart figure", role: "img", "aria-label": label });
  const card = html("div", { class: "card padded" }, figure, caption);
  new ResizeObserver(() => figure.clientWidth >= NARROWEST_FIGURE && draw(figure)).observe(card);
  return card;
}

function figures({ host: named, evidence: { edges } }) {
  if (!edges.length) return [];
  const host = named ?? busiestNode(edges);
  const present = new Set(edges.map((edge) => directionOf(host, edge)));
  const keys = [["outward", "from the host"], ["inward", "to the host"], ["aside", "between others"]].filter(([key]) => present.has(key));
  const legend = html("ul", { class: "legend" }, ...keys.map(([key, words]) => html("li", { class: `key ${key}` }, words)));
  const heading = `${named === null ? "The busiest node" : "The host"} and its peers`;
  const count = html("small", {}, `${counted(peersOf(host, edges).filter(edgesWith).length, "peer")} in the evidence`);
  const rows = html("p", { class: "legend" }, "A dot for each edge and a row for each peer");
  const peers = figureCard("peers", heading, (figure) => drawPeers(figure, host, edges), legend);
  const overTime = figureCard("edges", "Edges over time", (figure) => drawEdges(figure, host, edges), rows);
  return [html("div", { class: "pair" }, section(heading, count, peers), section("Edges over time", html("small", {}, "UTC"), overTime))];
}

function instanceCard({ pattern, edges }) {
  const rows = edges.map((edge, index) => {
    const cells = [String(index + 1), nodeName(edge[0]), "→", nodeName(edge[1]), preciseClock(secondsOf(edge))];
    return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
  });
  return html("li", { class: "card instance" }, drawMotif(pattern), html("table", {}, ...rows));
}

function instances({ evidence }) {
  if (!evidence.edges.length) return [];
  if (!evidence.instances.length) {
    const why = "None is kept. A slow incident may have none, since an instance must fit within δ.";
    return [section("Whole instances", "", html("p", { class: "card padded none" }, why))];
  }
  const note = html("small", {}, evidence.ties === "arrival" ? "equal times are taken in order of arrival" : "");
  return [section("Whole instances", note, html("ol", { id: "instances" }, ...evidence.instances.map(instanceCard)))];
}

// The motif's count in the whole network, for as long as the detector's recent windows include the episode.
function network({ motif, end }) {
  const series = detection.series.find((each) => each.name === motif);
  if (!series || !(detection.starts[0] <= end)) return [];
  const heading = `${motif} in the whole network`;
  const caption = html("p", { class: "legend" }, "Instances per window, with their usual range and the limit of a surge");
  const card = figureCard("network", heading, (figure) => drawChart(figure, detection, series, null), caption);
  return [section(heading, html("small", {}, "log scale, UTC"), card)];
}

function showEpisode() {
  const episode = chosenEpisode();
  document.title = `${plain(episode.host ?? episode.motif)} · motifstream`;
  byId("episode").replaceChildren(headline(episode), facts(episode), ...figures(episode), ...instances(episode), ...network(episode));
  for (const link of byId("list").querySelectorAll("a")) {
    if (link.hash === `#${episode.id}`) link.setAttribute("aria-current", "true");
    else link.removeAttribute("aria-current");
  }
}

const MISSING = "This service holds no such episode. It keeps only the newest, and needs --state-dir to keep them across a restart.";

show(byId("settings"), [plain(title)]);
show(byId("version"), [`motifstream ${version}`]);
if (isReport) {
  byId("summary").hidden = false;
  byId("index").hidden = !episodes.length;
  show(byId("summary"), [summary]);
  show(byId("list"), episodes.map((episode) => episodeItem(episode, `#${episode.id}`)));
} else {
  show(byId("links"), [html("a", { href: "../" }, "Status and all episodes")]);
}
if (episodes.length) {
  showEpisode();
  window.addEventListener("hashchange", showEpisode);
} else {
  show(byId("episode"), [html("p", { class: "card empty" }, isReport ? "No episode was found." : MISSING)]);
}
