// The table of figures, and a network as a map with its table of lines.

function showFigures(design) {
  const today = data.existing?.metrics;
  const header = ["", ...(today ? ["existing"] : []), `solution ${design.number}`, ...(today ? ["change"] : [])];
  const rows = data.metrics.map((metric) => {
    const [before, after] = [today?.[metric.name], design.metrics[metric.name]];
    const cells = today ? [figure(before), figure(after), change(metric, before, after)] : [figure(after)];
    const kind = data.objectives.includes(metric.name) ? "objective" : "";
    return filled(row("td", [metric.label, ...cells]), { class: kind });
  });
  document.getElementById("figures").replaceChildren(row("th", header), ...rows);
  document.getElementById("remarks").replaceChildren(
    ...broken(`Solution ${design.number} is not feasible. It breaks`, design, "notice"),
    ...(today ? broken("The existing network breaks", data.existing, "quiet") : []),
    ...design.notes.map((note) => html("p", { class: "quiet" }, note)),
  );
}

/** Only objectives are coloured: of other metrics, the page cannot know which way is better. */
function change({ name, label, maximised }, before, after) {
  if (!Number.isFinite(before) || !Number.isFinite(after)) return "";
  const difference = after - before;
  if (Math.abs(difference) < 5e-4) return "0";
  const relative = before > 0 && !label.includes("%") ? ` (${signed((100 * difference) / before, 1)}%)` : "";
  const verdict = difference > 0 === maximised ? "better" : "worse";
  return html("span", { class: data.objectives.includes(name) ? verdict : "" }, signed(difference) + relative);
}

function broken(opening, { violations }, kind) {
  const limits = Object.entries(violations).map(([name, size]) => `${name} by ${figure(size)}`);
  return limits.length ? [html("p", { class: kind }, `${opening} these limits: ${limits.join(", ")}.`)] : [];
}

const LINE_COLUMNS = [
  { key: "route", title: "line" },
  { key: "way", title: "stops" },
  { key: "level", title: "level" },
  { key: "mode", title: "mode" },
  { key: "change", title: "change" },
  ...data.lineVariables.map(([title, key]) => ({ key, title })),
  { key: "minutes", title: "min", decimals: 0 },
  { key: "length_km", title: "km", decimals: 1 },
  { key: "headway_min", title: "every (min)", decimals: 1 },
  ...data.periodHeadways.map(([title, key]) => ({ key, title, decimals: 0 })),
  { key: "vehicles", title: "vehicles", decimals: 1 },
  { key: "boardings_per_hour", title: "riders /h", decimals: 0 },
  { key: "peak_load_per_hour", title: "peak load", decimals: 0 },
  { key: "load_factor", title: "to capacity", decimals: 2 },
];

const callsOf = (line) => data.paths[line.path][0].map((stop) => stops.names[stop]).join(" – ");

/** All of a line's stops where they fit in a cell, or else its ends. */
function wayOf(line) {
  const calls = callsOf(line);
  return calls.length <= 60 ? calls : `${line.from} to ${line.to}`;
}

class Network {
  constructor(holder) {
    this.holder = holder;
    this.table = holder.querySelector("table");
    this.search = filled(holder.querySelector("input"), { input: () => this.find() });
    this.map = new CityMap(holder.querySelector(".map"), "Map of the lines", (pixel) => this.paint(pixel));
    filled(holder.querySelector(".all"), { click: () => this.showOnly(() => true) });
    filled(holder.querySelector(".none"), { click: () => this.showOnly(() => false) });
  }

  show({ lines }) {
    this.lines = lines.map((line) => ({ ...line, way: wayOf(line) }));
    this.shown = new Set(this.lines.filter((line) => this.matches(line)));
    this.list();
  }

  matches(line) {
    const names = [line.route, ...data.paths[line.path].flat().map((stop) => stops.names[stop])];
    const wanted = this.search.value.trim().toLowerCase();
    return names.some((name) => name.toLowerCase().includes(wanted));
  }

  find() {
    this.show(this);
    this.map.redraw();
  }

  showOnly(wanted) {
    this.search.value = "";
    this.shown = new Set(this.lines.filter(wanted));
    this.list();
    this.map.redraw();
  }

  paint(pixel) {
    const lines = this.lines.filter((line) => this.shown.has(line));
    this.paths = linePaths(lines, pixel);
    this.map.layer.classList.remove("focused");
    return [...this.paths.values(), ...stopMarks(lines, pixel)];
  }

  list() {
    const columns = LINE_COLUMNS.filter(({ key }) => this.lines.some((line) => key in line));
    const texts = columns.filter((column) => !("decimals" in column)).length;
    const heading = ({ key, title }) => html("button", { title: "Sort", click: () => this.sortBy(key) }, title);
    const listed = this.lines.filter((line) => this.matches(line));
    if (this.order) listed.sort(this.order);
    this.table.replaceChildren(
      html("thead", {}, row("th", columns.map(heading), texts)),
      html("tbody", {}, ...listed.map((line) => this.entry(line, columns, texts))),
    );
  }

  entry(line, columns, texts) {
    const toggle = (event) => {
      this.shown[event.target.checked ? "add" : "delete"](line);
      this.map.redraw();
    };
    const box = html("input", { type: "checkbox", change: toggle });
    box.checked = this.shown.has(line);
    const swatch = html("span", { class: "swatch", style: `background: ${line.colour}` });
    const cell = ({ key, decimals }) => decimals === undefined ? String(line[key] ?? "") : figure(line[key], decimals);
    const cells = [html("label", {}, box, swatch, line.route), ...columns.slice(1).map(cell)];
    return filled(row("td", cells, texts), {
      title: callsOf(line),
      mouseenter: () => this.focus(line, true),
      mouseleave: () => this.focus(line, false),
    });
  }

  focus(line, on) {
    this.paths.get(line)?.classList.toggle("focus", on);
    this.map.layer.classList.toggle("focused", on && this.paths.has(line));
  }

  sortBy(key) {
    const sign = this.sortedBy === key ? -1 : 1;
    this.sortedBy = sign > 0 ? key : null;
    const compare = (a, b) => typeof a === "number" || typeof b === "number"
      ? (a ?? 0) - (b ?? 0) : (a ?? "").localeCompare(b ?? "", "en", { numeric: true });
    this.order = (one, other) => sign * compare(one[key], other[key]);
    this.list();
  }
}
