// Polls the status and keeps the page in step with it.

const POLL_MS = 1000;
const TIMEOUT_MS = 5000;
const RATE_SAMPLES = 10;

let latest = null;
let pointerX = null; // shared, so that pointing at one chart reads the same window off all of them
let edgeSamples = [];
let lastChange = { edges: null, ms: 0 };

function showState(tone, title, detail, path) {
  const evidence = path ? [html("a", { href: path }, "See the evidence")] : [];
  byId("state").className = tone;
  show(byId("state"), [html("strong", {}, title), html("span", {}, detail), ...evidence]);
  document.title = tone === "alert" || tone === "warn" ? `${title} · motifstream` : "motifstream";
}

function showMotifs({ motifs, detection }) {
  const grid = byId("motifs");
  const names = motifs.map((motif) => motif.name).join();
  if (grid.dataset.names !== names) grid.replaceChildren(...motifs.map(motifCard));
  grid.dataset.names = names;
  motifs.forEach((motif, index) => {
    const card = grid.children[index];
    const series = detection.series.find((each) => each.name === motif.name);
    const chosen = drawChart(card.querySelector(".chart"), detection, series, pointerX);
    card.classList.toggle("alert", detection.episodes.some((each) => isAlerting(each) && each.motif === motif.name));
    show(card.querySelector(".total"), totalOf(motif));
    show(card.querySelector(".bottom"), readout(detection, series, chosen));
  });
}

function edgeRate(edges) {
  edgeSamples = [...edgeSamples.filter((sample) => sample.edges <= edges), { edges, ms: performance.now() }].slice(-RATE_SAMPLES);
  const [first, last] = [edgeSamples[0], edgeSamples.at(-1)];
  return first === last ? null : ((last.edges - first.edges) * 1000) / (last.ms - first.ms);
}

function idleSeconds(edges) {
  if (edges !== lastChange.edges) lastChange = { edges, ms: performance.now() };
  return (performance.now() - lastChange.ms) / 1000;
}

function showStatus(status) {
  const { stream, detection } = status;
  showState(...stateOf(status, idleSeconds(stream.edges)));
  show(byId("settings"), [settingsText(status.settings)]);
  showMotifs(status);
  const episodes = detection.episodes.map((episode) => episodeItem(episode, episodePath(episode)));
  const none = html("li", { class: "empty" }, "None so far. Each will name its host and keep its evidence.");
  show(byId("alerts"), episodes.length ? episodes : [none]);
  show(byId("ignored"), detection.ignored.length ? [`ignoring ${plain(listed(detection.ignored, 2))}`] : []);
  byId("faults-section").hidden = !stream.clock_faults.length;
  show(byId("faults"), stream.clock_faults.map(clockFaultItem));
  show(byId("format"), [stream.format ?? ""]);
  show(byId("health"), healthTiles(stream, edgeRate(stream.edges)));
  show(byId("partitions"), stream.partitions.length > 1 ? stream.partitions.map(partitionChip) : []);
  show(byId("version"), [`motifstream ${status.version}`]);
}

async function fetchStatus() {
  try {
    const response = await fetch("api/status", { cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  const status = await fetchStatus();
  setTimeout(poll, POLL_MS);
  document.body.classList.toggle("stale", !status);
  if (status) showStatus((latest = status));
  else showState("warn", "No answer from the service", "What is shown may be out of date. Trying again.");
}

function point(event) {
  const chart = event.type === "pointermove" ? event.target.closest(".chart") : null;
  if (!chart && pointerX === null) return;
  pointerX = chart ? event.clientX - chart.getBoundingClientRect().left : null;
  showMotifs(latest);
}

show(byId("links"), [html("a", { href: "metrics" }, "Metrics"), html("a", { href: "api/status" }, "JSON")]);
byId("motifs").addEventListener("pointermove", point);
byId("motifs").addEventListener("pointerleave", point);
window.addEventListener("resize", () => latest && showMotifs(latest));
poll();
