// The parts of the page, each a function of the status.

// An alert stays in the banner for this many windows after its last one.
const RECENT_WINDOWS = 3;
const STALLED_SECONDS = 60;

function currentAlert({ alerts, ends, window_seconds }) {
  return alerts.length && ends.at(-1) - alerts[0].end < (RECENT_WINDOWS - 0.5) * window_seconds ? alerts[0] : null;
}

// `idleSeconds` is how long the page has seen no new edge.
function stateOf({ stream, detection }, idleSeconds) {
  const alert = currentAlert(detection);
  if (!stream.ready) return ["warn", "Not reading", stream.problem ?? "The source is not ready."];
  if (stream.unreadable) return ["warn", "Unreadable input", "Nearly all recent records fail to decode; the log shows the first."];
  if (alert) {
    const nodes = alert.nodes.length ? `, ${alert.lead} ${alert.nodes.join(", ")}` : "";
    return ["alert", "Alert", alert.summary + nodes];
  }
  if (!stream.edges) return ["", "Waiting for edges", "The source is ready and has sent none yet."];
  if (idleSeconds > STALLED_SECONDS) {
    return ["warn", "No new edges", `None for ${roughly(idleSeconds)}. Windows close only as edges arrive.`];
  }
  if (!detection.warmed_up) {
    const learned = detection.warm_up - detection.windows_to_warm_up;
    return ["", "Learning what is usual", `${learned} of ${detection.warm_up} windows seen; no alerts until then.`];
  }
  const [last, now] = [detection.alerts[0], detection.ends.at(-1)];
  const history = last ? ` The last alert, on ${last.motif}, ended ${roughly(now - last.end)} earlier.` : "";
  return ["good", "All quiet", `No motif is alerting as of ${clock(now)} UTC, event time.${history}`];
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

function culpritRow(name, share) {
  const bar = html("div", {});
  bar.style.width = percent(share);
  return html(
    "li", { class: "culprit" },
    html("code", {}, name), html("div", { class: "share" }, bar), html("small", {}, percent(share)),
  );
}

function alertItem(alert) {
  const nodesOf = new Map(alert.other_nodes);
  const others = alert.motifs
    .filter((motif) => motif !== alert.motif)
    .map((motif) => (nodesOf.has(motif) ? `${motif} (${nodesOf.get(motif).join(", ")})` : motif));
  return html(
    "li", {},
    html(
      "div", { class: "when" },
      html("small", {}, `${day(alert.start)} ${clock(alert.start)} · ${duration(alert.end - alert.start)}`),
      html("small", { class: "score" }, scoreText(alert.score)),
    ),
    html("p", {}, alert.summary),
    alert.kind === "collapse" && alert.nodes.length ? html("small", {}, "Usually carried by") : "",
    html("ul", {}, ...alert.nodes.map((name, index) => culpritRow(name, alert.shares[index]))),
    others.length ? html("small", {}, `Also unusual: ${others.join(", ")}`) : "",
  );
}

function tile(label, value, note, worrying = false) {
  const detail = html("dd", {}, html("b", {}, value), html("small", {}, note));
  return html("div", { class: worrying ? "warn" : "" }, html("dt", {}, label), detail);
}

function healthTiles(stream, edgesPerSecond) {
  const skips = Object.entries(stream.skipped).filter(([, count]) => count).sort((a, b) => b[1] - a[1]);
  const skipped = skips.reduce((sum, [, count]) => sum + count, 0);
  const reasons = skips.map(([reason, count]) => `${amount(count)} ${reason.replaceAll("_", " ")}`).join(", ");
  const { watermark, checkpoint_age_seconds: unsaved } = stream;
  return [
    tile("Edges", amount(stream.edges), edgesPerSecond === null ? "" : `${amount(edgesPerSecond)} a second`),
    tile("Complete up to", watermark === null ? "–" : clock(watermark), watermark === null ? "no edge yet" : `${day(watermark)} UTC`),
    tile("Lag", stream.lag === null ? "–" : amount(stream.lag), stream.lag === null ? "not known" : "messages left to read"),
    tile("Skipped records", amount(skipped), reasons || "none", skipped > 0.01 * stream.records),
    tile("Buffered edges", amount(stream.buffered_edges), `limit ${short(stream.buffer_limit)}`, stream.buffered_edges > 0.8 * stream.buffer_limit),
    tile("Sample rate", percent(stream.sample_rate), `${amount(stream.windows_skipped)} of ${amount(stream.windows_counted + stream.windows_skipped)} windows left out`, stream.sample_rate < 1),
    tile("Checkpoint", unsaved === null ? "off" : unsaved ? roughly(unsaved) : "saved", unsaved === null ? "no state folder" : "of unsaved changes", unsaved > 300),
  ];
}

function partitionChip({ partition, idle, paused, lag }) {
  const state = paused ? "paused" : idle ? "idle" : "reading";
  return html("li", { class: "card" }, `partition ${partition} · ${state}${lag ? ` · lag ${amount(lag)}` : ""}`);
}
