// The parts of the page, each a function of the status.

const STALLED_SECONDS = 60;

const isAlerting = (episode) => episode.open && !episode.backfill;
const episodePath = (episode) => `episodes/${episode.id}`;

// The banner: its tone, its title, its sentence and, for an alert, the path of the evidence.
// `idleSeconds` is how long the page has seen no new edge.
function stateOf({ stream, detection }, idleSeconds) {
  const alerting = detection.episodes.filter(isAlerting);
  if (!stream.ready) return ["warn", "Not reading", stream.problem ?? "The source is not ready."];
  if (stream.unreadable) return ["warn", "Unreadable input", "Nearly all recent records fail to decode; the log shows the first."];
  if (alerting.length) {
    const title = alerting.length > 1 ? `${alerting.length} alerts` : "Alert";
    return ["alert", title, plain(alerting[0].sentence), episodePath(alerting[0])];
  }
  if (!stream.edges) return ["", "Waiting for edges", "The source is ready and has sent none yet."];
  if (idleSeconds > STALLED_SECONDS) {
    return ["warn", "No new edges", `None for ${roughly(idleSeconds)}. Windows close only as edges arrive.`];
  }
  if (stream.clock_faults.length) return ["warn", "Clocks disagree", "No alert, but some edges are late or ahead."];
  if (!detection.warmed_up) {
    const learned = detection.warm_up - detection.windows_to_warm_up;
    return ["", "Learning what is usual", `${learned} of ${detection.warm_up} windows seen; no alerts until then.`];
  }
  const [last, now] = [detection.episodes[0], detection.ends.at(-1)];
  const history = last ? ` The last episode ended ${roughly(Math.max(0, now - last.end))} earlier.` : "";
  const slow = detection.hosts_warmed_up.hours ? "" : " Still learning what is usual over hours.";
  return ["good", "All quiet", `Nothing is alerting as of ${clock(now)} UTC, event time.${history}${slow}`];
}

function settingsText(settings) {
  const estimator = settings.estimator === "shifted" ? `${settings.shifts} shifted grids` : "overlapping windows";
  const sizes = [`δ = ${duration(settings.delta_seconds)}`, `windows of ${duration(settings.window_seconds)}`];
  return [settings.source, ...sizes, estimator, `${settings.ties} ties`].join("  ·  ");
}

function motifCard({ name, pattern }) {
  const meaning = html("small", {}, name === pattern ? "" : (MEANINGS.get(name) ?? pattern));
  const heading = html("div", { class: "name" }, html("h3", {}, name), meaning);
  const title = html("div", { class: "title" }, heading, html("div", { class: "total" }));
  return html(
    "article", { class: "card motif", "data-motif": name },
    html("div", { class: "top" }, drawMotif(pattern), title),
    svg("svg", { class: "chart", role: "img", "aria-label": `${name} instances per window` }),
    html("div", { class: "bottom" }),
  );
}

function totalOf({ value, low, high, exact }) {
  const interval = low === null ? "no interval" : `95% interval ${amount(low)} to ${amount(high)}`;
  return [html("b", {}, amount(value)), html("small", {}, " in all"), html("small", {}, exact ? "exact" : interval)];
}

function readout(detection, series, index) {
  if (index < 0 || series.value[index] === null) return [];
  const score = series.score[index];
  const usual = score === null ? "" : `, usually ${amount(series.low[index])} to ${amount(series.high[index])}`;
  const tone = score >= detection.threshold ? "alert" : "";
  return [
    html("small", {}, `${clock(detection.starts[index])} · ${amount(series.value[index])}${usual}`),
    html("small", { class: `score ${tone}` }, score === null ? "learning" : scoreText(score)),
  ];
}

function healthTiles(stream, edgesPerSecond) {
  const skips = Object.entries(stream.skipped).filter(([, count]) => count).sort((a, b) => b[1] - a[1]);
  const skipped = skips.reduce((sum, [, count]) => sum + count, 0);
  const reasons = skips.map(([reason, count]) => `${amount(count)} ${reason.replaceAll("_", " ")}`).join(", ");
  const fullness = Math.max(stream.buffered_edges / stream.buffer_limit, stream.buffered_bytes / stream.buffer_limit_bytes || 0);
  const { watermark, checkpoint_age_seconds: unsaved } = stream;
  return [
    tile("Edges", amount(stream.edges), edgesPerSecond === null ? "" : `${amount(edgesPerSecond)} a second`),
    tile("Complete up to", watermark === null ? "–" : clock(watermark), watermark === null ? "no edge yet" : `${day(watermark)} UTC`),
    tile("Lag", stream.lag === null ? "–" : amount(stream.lag), stream.lag === null ? "not known" : "messages left to read"),
    tile("Skipped records", amount(skipped), reasons || "none", skipped > 0.01 * stream.records),
    tile("Buffered edges", amount(stream.buffered_edges), `${percent(fullness)} of the limit`, fullness > 0.8),
    tile("Sample rate", percent(stream.sample_rate), `${counted(stream.windows_skipped, "window")} left out`, stream.sample_rate < 1),
    tile("Checkpoint", unsaved === null ? "off" : unsaved ? roughly(unsaved) : "saved", unsaved === null ? "no state folder" : "of unsaved changes", unsaved > 300),
  ];
}

function partitionChip({ partition, label, idle, paused, trailing, lag }) {
  const state = trailing ? "trailing" : paused ? "paused" : idle ? "idle" : "reading";
  return html("li", { class: "card" }, `partition ${label || partition} · ${state}${lag ? ` · lag ${amount(lag)}` : ""}`);
}

function clockFaultItem({ partition, label, exporter, kind, offset_seconds: offset, edges, advice }) {
  const who = exporter === null ? [`Partition ${label || partition}`] : ["Exporter ", nodeName(exporter), ` in partition ${label || partition}`];
  const how = `${roughly(Math.abs(offset))} ${offset > 0 ? "ahead of" : "behind"} the others`;
  return html(
    "li", {},
    html("span", { class: "tag warn" }, kind),
    html("strong", {}, ...who),
    html("span", {}, edges ? `${how}, ${counted(edges, "edge")}` : how),
    html("small", {}, plain(advice)),
  );
}
