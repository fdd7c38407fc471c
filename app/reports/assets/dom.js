// Making elements and tables. Text always enters as a text node, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

/** Leaves out what a condition before `&&` has turned into false, null or undefined. */
const present = (items) => items.filter((item) => item !== false && item !== null && item !== undefined);

function filled(element, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

const html = (tag, ...rest) => filled(document.createElement(tag), ...rest);
const svg = (tag, ...rest) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);
const tip = (text) => svg("title", {}, text);
const paragraph = (...children) => html("p", {}, ...children);
const aside = (...children) => html("p", { class: "quiet" }, ...children);
const link = (text, click) => html("button", { class: "link", click }, text);
const swatch = (colour) => html("span", { class: "swatch", style: `background: ${colour}` });
const unbroken = (text) => html("span", { class: "unbroken" }, text);
const refill = (holder, ...children) => holder.replaceChildren(...present(children));

/** Looks up a user's name, which may be one that every object inherits, such as "constructor". */
const own = (object, key) => (object && Object.hasOwn(object, key) ? object[key] : undefined);

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const distinct = (values) => [...new Set(values)];

/** The least and the most. It does not spread the values, for there may be too many for a call. */
function extent(values) {
  const least = values.reduce((one, other) => Math.min(one, other), Infinity);
  return [least, values.reduce((one, other) => Math.max(one, other), -Infinity)];
}

/** The list that a map holds under a key, which starts empty. */
function listAt(map, key) {
  if (!map.has(key)) map.set(key, []);
  return map.get(key);
}

/** The least of 1, 2, 5, 10, 20 ... that is no less than `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * 0.999);
}

/** A table row whose cells hold numbers from column `firstNumber` on. */
function row(tag, cells, firstNumber = 1) {
  const kind = (column) => ({ class: column >= firstNumber ? "number" : "" });
  return html("tr", {}, ...cells.map((cell, column) => html(tag, kind(column), cell)));
}

/** Gives each cell its column's title, which a phone shows beside it in place of the header. */
function labelled(tableRow, titles) {
  titles.forEach((title, column) => (tableRow.cells[column].dataset.label = title));
  return tableRow;
}

function table(attributes, titles, rows, firstNumber = 1) {
  const body = rows.map((cells) => labelled(row("td", cells, firstNumber), titles));
  return html("table", attributes, html("thead", {}, row("th", titles, firstNumber)), html("tbody", {}, ...body));
}

/** Makes a long list of buttons one stop for the Tab key. The arrow keys move within it. */
function withArrowKeys(list) {
  const buttons = [...list.querySelectorAll("button")];
  buttons.forEach((button, place) => (button.tabIndex = place ? -1 : 0));
  const steps = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, Home: -Infinity, End: Infinity };
  const keydown = (event) => {
    const step = own(steps, event.key);
    if (!step || event.altKey) return;
    event.preventDefault();
    const next = buttons[clamp(buttons.indexOf(event.target) + step, 0, buttons.length - 1)];
    event.target.tabIndex = -1;
    next.tabIndex = 0;
    next.focus();
  };
  return filled(list, { keydown });
}
