// Numbers, times and lists as people read them. Every figure is rounded here, and only once.

const isKnown = (...values) => values.every(Number.isFinite);

/** Rounds the exact value, as Python does, so that the page agrees with the command line. */
const rounded = (value, decimals) => Number(value.toFixed(decimals));

const numberFormats = new Map();

/** Without `decimals`, a figure has as many as its size calls for. */
function figure(value, decimals) {
  if (!isKnown(value)) return "–";
  const places = decimals ?? (Math.abs(value) >= 1000 ? 0 : Math.abs(value) >= 1 ? 2 : 3);
  const key = `${decimals},${places}`;
  if (!numberFormats.has(key)) {
    const digits = { minimumFractionDigits: decimals ?? 0, maximumFractionDigits: places };
    numberFormats.set(key, new Intl.NumberFormat("en-US", digits));
  }
  // Adding zero turns a negative zero into a plain one.
  return numberFormats.get(key).format(rounded(value, places) + 0);
}

function signed(value, decimals) {
  const text = figure(value, decimals);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

/** To one decimal, which is left off a whole number. */
const brief = (value) => (isKnown(value) ? figure(rounded(value, 1)) : "–");
const percent = (value) => (isKnown(value) ? `${figure(value, 1)}%` : "–");

/** A share that is not nothing never reads as nothing. */
const share = (value) => (value > 0.0005 && value < 0.05 ? "under 0.1%" : percent(value));
const percentChange = (before, after) => (before ? (100 * (after - before)) / before : after ? NaN : 0);
const fromTo = (before, after, format) => `${format(before)} → ${format(after)}`;
const whole = (value) => figure(value, 0);
const tenths = (value) => figure(value, 1);
const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** "3.2% more", "3.2% fewer" or "no change". */
function moreOrLess(change, more, less) {
  if (!isKnown(change)) return "–";
  return rounded(change, 1) ? `${percent(Math.abs(change))} ${change > 0 ? more : less}` : "no change";
}

const gainInWords = (gain) => moreOrLess(gain, "quicker", "slower");

/** The class that colours a change of which more is better. */
const toneOf = (change) => (!isKnown(change) || !rounded(change, 1) ? "" : change > 0 ? "better" : "worse");
const toned = (change, text) => html("span", { class: toneOf(change) }, text);

/** Texts or elements, with commas and a last "and" between them. */
function listed(items) {
  const before = (place) => (place === items.length - 1 ? " and " : ", ");
  return items.flatMap((item, place) => (place ? [before(place), item] : [item]));
}

/** A time of day. Hours run on past 24, as in a timetable. */
function clock(seconds) {
  const minutes = Math.floor(seconds / 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

/** Such as "06:00-22:00", from minutes after midnight. */
const windowInWords = (window) => window.map((minutes) => clock(60 * minutes)).join("-");

function dateInWords(date, parts = { weekday: "long", day: "numeric", month: "long", year: "numeric" }) {
  const day = new Date(`${date}T12:00:00Z`);
  return Number.isNaN(day.getTime())
    ? date : day.toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" }).replace(",", "");
}

const weekdayOf = (date) => dateInWords(date, { weekday: "long" });

/** Names a date only where there are several. */
const onDate = (day) => (data.dates.length > 1 ? ` on ${weekdayOf(data.dates[day].date)}` : "");

/** To the nearest ten metres, which is as exact as the map. */
const metres = (length) => (length < 5 ? "under 10 m" : `${whole(10 * Math.round(length / 10))} m`);

/** Riders say "1" of a line that the feed calls "01". */
const unpadded = (text) => text.replace(/^0+(?=\d)/, "");

/** Orders "2" before "10". */
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;
