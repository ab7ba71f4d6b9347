// Numbers and times as people read them.

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

const short = (number) => (number >= 1e15 ? number.toExponential(1).replace("+", "") : SHORT.format(number));
const amount = (number) => (number >= 1e9 ? short(number) : WHOLE.format(number));
const percent = (share) => `${Math.round(share * 100)}%`;
const instant = (seconds) => new Date(seconds * 1000).toISOString();
const clock = (seconds) => instant(seconds).slice(11, 19);
const day = (seconds) => instant(seconds).slice(0, 10);
const counted = (number, noun) => `${amount(number)} ${noun}${number === 1 ? "" : "s"}`;
const listed = (items, most) => items.slice(0, most).join(", ") + (items.length > most ? ` and ${items.length - most} more` : "");
// Spells out control characters and the marks that reorder text, so that one name cannot pass for another.
const plain = (text) => text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
// A score below the threshold never reads as one that has reached it.
const scoreText = (score) => `score ${(score < 1 ? Math.min(score, 0.94) : score).toFixed(1)}`;

function duration(seconds) {
  const units = [[86400, "d"], [3600, "h"], [60, "min"]];
  const [size, unit] = units.find(([size]) => seconds >= 2 * size && (seconds >= 600 || seconds % size === 0)) ?? (seconds && seconds < 1 ? [0.001, "ms"] : [1, "s"]);
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

const roughly = (seconds) => duration(seconds < 120 ? Math.ceil(seconds) : 60 * Math.round(seconds / 60));

const MEANINGS = new Map([
  ["ping-pong", "conversations"],
  ["burst", "floods, brute force"],
  ["fan-out", "sweeps, worms"],
  ["fan-in", "distributed floods"],
  ["relay", "chains of hops"],
  ["cycle", "loops"],
  ["bifan", "hosts that act together"],
]);
