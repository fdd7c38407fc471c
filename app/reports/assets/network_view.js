// One network on the page: its map, and its table of lines.

/** Stops beyond this many are drawn only where a shown line calls. */
const MOST_IDLE_STOPS = 200;
/** A cell lists all of a line's stops if they take no more characters than this. */
const LONGEST_WAY = 60;

const cellColumn = (key, title, format) => ({ title, format, value: (line) => own(line.cells, key) });

function wayOf({ patterns: [main] }) {
  const calls = main?.calls.map((stop) => stops[stop].name).join(" – ") ?? "";
  return calls.length <= LONGEST_WAY ? calls : main.ends;
}

const variableColumns = data.lineVariables.map(([title, key]) => cellColumn(key, title));
const headwayColumns = data.periodHeadways.map(([title, key]) => cellColumn(key, title, brief));
const departuresColumn = {
  title: "departures",
  format: whole,
  value: (line) => line.startsOn(0).length,
  unit: (line) => (line.isRoundTrip && line.startsOn(0).length ? " round" : ""),
};
const loadColumns = [
  cellColumn("peak_load_per_hour", "peak load", whole),
  cellColumn("load_factor", "to capacity", (value) => figure(value, 2)),
];

/** The columns that a table of lines may have. Those with a `format` hold numbers, and come last. */
function lineColumns(change) {
  const texts = [
    { title: "line", value: (line) => line.number },
    { title: "stops", value: wayOf },
    cellColumn("level", "level"),
    !isTimetabled && cellColumn("mode", "mode"),
    { title: "change", value: (line) => FATES[change.fateOf(line)]?.label },
    ...variableColumns,
  ];
  const service = isTimetabled
    ? [departuresColumn]
    : [cellColumn("minutes", "min", whole), cellColumn("length_km", "km", tenths)];
  const riders = change.proposal.boardings.length
    ? { title: "boardings", format: whole, value: (line) => line.boardingsOn(0) }
    : cellColumn("boardings_per_hour", "riders /h", whole);
  return present([
    ...texts,
    ...service,
    { title: "every (min)", format: isTimetabled ? whole : tenths, value: (line) => line.headwayOn(0) },
    ...(isTimetabled ? [] : headwayColumns),
    { title: isTimetabled ? "buses" : "vehicles", format: tenths, value: (line) => line.busesOn(0) },
    riders,
    ...(isTimetabled ? [] : loadColumns),
  ]);
}

function onTheTables() {
  if (!isTimetabled) return "Minutes and km are those of the outward run.";
  return `These figures are for ${windowInWords(data.dates[0].window)}${onDate(0)}. Departures are those of both ` +
    "directions, but a “round” one is a trip out and back, or round a loop, and counts once. The minutes between " +
    "buses are a mean while a line runs, without long breaks. Buses are those of a line's busiest time, and a " +
    "fraction where lines share them. Boardings are modelled.";
}

const cellText = ({ format }, value) => (format ? format(value) : String(value ?? ""));

class NetworkView {
  /** `side` is "before" or "after". `choose` takes the `{line}` or the `{stop}` that is clicked. */
  constructor(side, choose) {
    this.side = side;
    this.choose = choose;
    this.heading = byId(side).querySelector("h3");
    this.map = new CityMap(byId(side).querySelector(".map"), `Map of the lines ${side}`, (pixel) => this.paint(pixel));
    filled(this.map.canvas, { click: (event) => this.click(event), dblclick: () => clearTimeout(this.timer) });
    const holder = byId(`${side}-lines`);
    this.table = holder.querySelector("table");
    filled(holder.querySelector(".all"), { click: () => this.showOnly(this.network.lines) });
    this.changedButton = filled(holder.querySelector(".changed"), { click: () => this.showOnly(this.changedLines) });
    filled(holder.querySelector(".none"), { click: () => this.showOnly([]) });
  }

  show(change, heading) {
    this.change = change;
    this.network = this.side === "before" ? change.today : change.proposal;
    this.heading.textContent = `${heading}, ${counted(this.network.lines.length, "line")}`;
    this.shown = new Set(this.network.lines);
    this.changedLines = change.today ? this.network.lines.filter((line) => change.fateOf(line) !== "kept") : [];
    this.changedButton.hidden = [0, this.network.lines.length].includes(this.changedLines.length);
    const isUsed = (column) => this.network.lines.some((line) => column.value(line) !== undefined);
    this.columns = lineColumns(change).filter(isUsed);
    const sorter = (column) => html("button", { title: "Sort", click: () => this.sortBy(column.title) }, column.title);
    this.firstNumber = this.columns.filter((column) => !column.format).length;
    this.table.replaceChildren(html("thead", {}, row("th", this.columns.map(sorter), this.firstNumber)), html("tbody"));
    this.list();
  }

  showOnly(lines) {
    this.shown = new Set(lines);
    this.list();
    this.map.redraw();
  }

  /** Waits a moment, since the first click of a double click only means to zoom. */
  click({ target }) {
    const line = [...this.paths].find(([, path]) => path === target)?.[0];
    const chosen = line ? { line: line.number } : target.dataset.stop && { stop: stops[target.dataset.stop].id };
    clearTimeout(this.timer);
    if (chosen) this.timer = setTimeout(() => this.choose(chosen), 250);
  }

  /** `this.marks` says what the chosen line or stop picks out on this map, if one is chosen. */
  paint(pixel) {
    const { focus = [], related = [], ghosts = [], pins = () => [] } = this.marks ?? {};
    const picked = distinct([...related, ...focus]);
    // What is picked out comes last, and so lies on top. It shows even if it was ticked off.
    const isShown = (line) => view.isPrinting || this.shown.has(line);
    const lines = [...this.network.lines.filter((line) => isShown(line) && !picked.includes(line)), ...picked];
    this.paths = linePaths(lines, pixel);
    for (const line of picked) this.paths.get(line).classList.add(focus.includes(line) ? "focus" : "related");
    this.map.layer.classList.toggle("chosen", Boolean(this.marks));
    // A chosen stop is seen from so near that the stops of all lines have room.
    const marked = focus.length + ghosts.length ? [...focus, ...ghosts] : lines;
    const called = new Set(marked.flatMap((line) => [...line.stops]));
    const lost = this.side === "after" ? [...this.change.lostStops] : [];
    const isDrawn = (stop) => stops.length <= MOST_IDLE_STOPS || (called.has(stop) && this.network.calling.has(stop));
    return [
      ...ghosts.map((line) => svg("path", { class: "ghost", d: polylineOf(line) })),
      ...this.paths.values(),
      ...stopMarks([...stops.keys()].filter(isDrawn), pixel, this.marks ? 2 : 0.7),
      ...lost.filter((stop) => marked === lines || called.has(stop)).map((stop) => cross(stop, pixel)),
      ...pins(pixel),
    ];
  }

  list() {
    const lines = isTimetabled ? this.network.lines.toSorted(byNumber) : [...this.network.lines];
    const sorted = this.columns.find((column) => column.title === this.sortedBy);
    if (sorted) {
      const compare = sorted.format ? (a, b) => (a ?? 0) - (b ?? 0) : (a, b) => inNaturalOrder(a ?? "", b ?? "");
      lines.sort((one, other) => this.sign * compare(sorted.value(one), sorted.value(other)));
    }
    this.table.tBodies[0].replaceChildren(...lines.map((line) => this.entry(line)));
  }

  entry(line) {
    const toggle = (event) => {
      this.shown[event.target.checked ? "add" : "delete"](line);
      this.map.redraw();
    };
    const box = html("input",
      { type: "checkbox", change: toggle, "aria-label": `Show line ${line.number} on the map` });
    box.checked = this.shown.has(line);
    const name = html("span", { class: "named" }, box, swatch(line.colour),
      link(line.number, () => this.choose({ line: line.number })));
    const text = (column) => cellText(column, column.value(line)) + (column.unit?.(line) ?? "");
    const cells = [name, ...this.columns.slice(1).map(text)];
    const entry = labelled(row("td", cells, this.firstNumber), this.columns.map((column) => column.title));
    entry.cells[1].title = wayOf(line);
    return filled(entry, { mouseenter: () => this.point(line, true), mouseleave: () => this.point(line, false) });
  }

  point(line, isOn) {
    this.paths.get(line)?.classList.toggle("pointed", isOn);
    this.map.layer.classList.toggle("pointing", isOn && this.paths.has(line));
  }

  sortBy(title) {
    this.sign = this.sortedBy === title ? -this.sign : 1;
    this.sortedBy = title;
    this.list();
  }
}
