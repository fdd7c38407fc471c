// Making elements and numbers. Text always enters as a text node, never as markup.

const data = JSON.parse(document.getElementById("data").textContent);

function filled(element, attributes = {}, ...children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

const html = (tag, ...rest) => filled(document.createElement(tag), ...rest);
const svg = (tag, ...rest) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);
const tip = (text) => svg("title", {}, text);

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const extent = (values) => [Math.min(...values), Math.max(...values)];

function figure(value, decimals) {
  if (!Number.isFinite(value)) return "–";
  const places = decimals ?? (Math.abs(value) >= 1000 ? 0 : Math.abs(value) >= 1 ? 2 : 3);
  return value.toLocaleString("en-US", {
    minimumFractionDigits: decimals ?? 0,
    maximumFractionDigits: places,
    signDisplay: "negative",
  });
}

const signed = (value, decimals) => (value > 0 ? "+" : "") + figure(value, decimals);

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
