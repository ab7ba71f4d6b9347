// The parts that the status page and the page of an episode share.

const nodeName = (name) => html("code", {}, plain(name));

function tile(label, value, note, worrying = false) {
  const detail = html("dd", {}, html("b", {}, value), html("small", {}, note));
  return html("div", { class: worrying ? "warn" : "" }, html("dt", {}, label), detail);
}

function episodeTags({ open, backfill }) {
  if (backfill) return [html("span", { class: "tag", title: "Met while catching up, so nobody was paged" }, "backfill")];
  return open ? [html("span", { class: "tag alert" }, "open")] : [];
}

function episodeItem(episode, href) {
  const score = html("small", { class: "score" }, scoreText(episode.score));
  const who = html("div", { class: "who" }, nodeName(episode.host ?? episode.motif), ...episodeTags(episode), score);
  const when = `${day(episode.start)} ${clock(episode.start)} · ${roughly(Math.max(1, episode.end - episode.start))}`;
  return html("li", {}, html("a", { href }, who, html("p", {}, plain(episode.sentence)), html("small", {}, when)));
}
