// The parts of the page, each a function of the status.

// An alert stays in the banner for this many windows after its last one.
const RECENT_WINDOWS = 3;

function currentAlert({ alerts, ends, window_seconds }) {
  return alerts.length && ends.at(-1) - alerts[0].end < (RECENT_WINDOWS - 0.5) * window_seconds ? alerts[0] : null;
}

const culpritLead = (alert) => (alert.kind === "collapse" ? "usually from" : "mostly from");

function stateOf({ stream, detection }) {
  const alert = currentAlert(detection);
  if (!stream.ready) return ["warn", "Not reading", stream.problem ?? "The source is not ready."];
  if (stream.unreadable) return ["warn", "Unreadable input", "Nearly all recent records fail to decode; the log shows the first."];
  if (alert) {
    const nodes = alert.nodes.length ? `, ${culpritLead(alert)} ${alert.nodes.join(", ")}` : "";
    return ["alert", "Alert", alert.summary + nodes];
  }
  if (!stream.edges) return ["", "Waiting for edges", "The source is ready and has sent none yet."];
  if (!detection.warmed_up) {
    const learned = detection.warm_up - detection.windows_to_warm_up;
    return ["", "Learning what is usual", `${learned} of ${detection.warm_up} windows seen; no alerts until then.`];
  }
  return ["good", "All quiet", `No motif is alerting as of ${clock(detection.ends.at(-1))} UTC, event time.`];
}

function settingsText(settings) {
  const estimator = settings.estimator === "shifted" ? `${settings.shifts} shifted grids` : "overlapping windows";
  const sizes = [`δ = ${duration(settings.delta_seconds)}`, `windows of ${duration(settings.window_seconds)}`];
  return [settings.source, ...sizes, estimator, `${settings.ties} ties`].join("  ·  ");
}

function motifCard({ name, pattern }) {
  const title = html("div", { class: "title" }, html("h3", {}, name));
  if (name !== pattern) title.append(html("small", {}, MEANINGS.get(name) ?? pattern));
  return html(
    "article", { class: "card motif", "data-motif": name },
    html("div", { class: "top" }, drawMotif(pattern), title, html("div", { class: "total" })),
    svg("svg", { class: "chart", role: "img", "aria-label": `${name} instances per window` }),
    html("div", { class: "bottom" }),
  );
}

function totalOf({ value, low, high, exact }) {
  const interval = low === null ? "no interval" : `95%: ${amount(low)} to ${amount(high)}`;
  return [html("b", {}, amount(value)), html("small", {}, `in all · ${exact ? "exact" : interval}`)];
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
    alert.kind === "collapse" && alert.nodes.length ? html("small", {}, "Usually from") : "",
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
  const lateness = stream.lateness_seconds === null ? "" : `${duration(stream.lateness_seconds)} of lateness`;
  return [
    tile("Edges", amount(stream.edges), edgesPerSecond === null ? "" : `${amount(edgesPerSecond)} a second`),
    tile("Complete up to", watermark === null ? "–" : clock(watermark), watermark === null ? lateness : `${day(watermark)} UTC`),
    tile("Lag", stream.lag === null ? "–" : amount(stream.lag), "messages left to read"),
    tile("Skipped records", amount(skipped), reasons || "none", skipped > 0.01 * stream.records),
    tile("Buffered edges", amount(stream.buffered_edges), `limit ${short(stream.buffer_limit)}`, stream.buffered_edges > 0.8 * stream.buffer_limit),
    tile("Sample rate", percent(stream.sample_rate), `${amount(stream.windows_skipped)} of ${amount(stream.windows_counted + stream.windows_skipped)} windows left out`, stream.sample_rate < 1),
    tile("Checkpoint", unsaved === null ? "off" : unsaved ? duration(Math.ceil(unsaved)) : "saved", unsaved === null ? "no state folder" : "of unsaved changes", unsaved > 300),
  ];
}

function partitionChip({ partition, idle, paused, lag }) {
  const state = paused ? "paused" : idle ? "idle" : "reading";
  return html("li", { class: "card" }, `partition ${partition} · ${state}${lag ? ` · lag ${amount(lag)}` : ""}`);
}
