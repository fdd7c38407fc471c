// The front: one point a solution, which a click selects.

const FRONT = { width: 680, height: 340, left: 78, right: 24, top: 14, bottom: 44 };
const labelOf = (name) => data.search.metrics.find((metric) => metric.name === name).label;

/** Where values lie between two pixel positions, and round values to mark. */
function axisFor(values, from, to) {
  const finite = values.filter(Number.isFinite);
  const [least, most] = finite.length ? extent(finite) : [0, 1];
  const margin = 0.06 * (most - least || Math.abs(most) || 1);
  const [low, high] = [least - margin, most + margin];
  const step = roundStep((high - low) / 7);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
  const at = (value) => from + (((value ?? high) - low) / (high - low)) * (to - from);
  return { ticks, at, decimals: clamp(-Math.floor(Math.log10(step)), 0, 8) };
}

class Front {
  constructor(holder, choose) {
    this.choose = choose;
    const names = [...data.search.objectives, ...data.search.metrics.map((metric) => metric.name)];
    [this.up, this.across = this.up] = new Set(names);
    this.canvas = svg("svg", { viewBox: `0 0 ${FRONT.width} ${FRONT.height}`, "aria-label": "The front" });
    const thinned = data.search.solutionCount > data.designs.length
      ? `${data.designs.length} of ${data.search.solutionCount} solutions are shown; front.csv has all.` : "";
    const axes = html("div", { class: "bar quiet" }, "Show", this.menu("up"), "against", this.menu("across"));
    holder.append(this.canvas, axes, html("p", { class: "quiet" }, thinned));
    this.draw();
  }

  menu(axis) {
    const options = data.search.metrics.map(({ name, label }) => html("option", { value: name }, label));
    const change = (event) => {
      this[axis] = event.target.value;
      this.draw();
    };
    const menu = html("select", { change, "aria-label": `Axis ${axis}` }, ...options);
    menu.value = this[axis];
    return menu;
  }

  draw() {
    const { width, height, left, right, top, bottom } = FRONT;
    const all = [...data.designs, ...(data.existing ? [data.existing] : [])];
    const x = axisFor(all.map((design) => design.metrics[this.across]), left, width - right);
    const y = axisFor(all.map((design) => design.metrics[this.up]), height - bottom, top);
    this.place = ({ metrics }) => ({ cx: x.at(metrics[this.across]), cy: y.at(metrics[this.up]) });
    const text = (anchor, where, words) => svg("text", { "text-anchor": anchor, ...where }, words);
    const turned = `translate(12 ${(top + height - bottom) / 2}) rotate(-90)`;
    this.ring = svg("circle", { class: "ring", r: 9 });
    this.canvas.replaceChildren(
      ...x.ticks.flatMap((tick) => [
        svg("path", { class: "grid", d: `M${x.at(tick)} ${top}V${height - bottom}` }),
        text("middle", { x: x.at(tick), y: height - bottom + 16 }, figure(tick, x.decimals)),
      ]),
      ...y.ticks.flatMap((tick) => [
        svg("path", { class: "grid", d: `M${left} ${y.at(tick)}H${width - right}` }),
        text("end", { x: left - 6, y: y.at(tick) + 4 }, figure(tick, y.decimals)),
      ]),
      text("middle", { x: (left + width - right) / 2, y: height - 6 }, labelOf(this.across)),
      text("middle", { transform: turned }, labelOf(this.up)),
      ...data.designs.map((design) => this.point(design)),
      ...(data.existing ? this.today() : []),
      this.ring,
    );
    this.mark(this.chosen ?? data.designs[0]);
  }

  point(design) {
    const values = [this.up, this.across].map((name) => `${labelOf(name)}: ${figure(design.metrics[name])}`);
    const look = {
      class: Object.keys(design.violations).length ? "point infeasible" : "point",
      r: data.designs.length > 60 ? 4 : 6,
      "data-solution": design.number,
      click: () => this.choose(design.number),
    };
    const words = [`Solution ${design.number}`, ...values].join("\n");
    return svg("circle", { ...look, ...this.place(design) }, tip(words));
  }

  today() {
    const { cx, cy } = this.place(data.existing);
    const side = cx > FRONT.width / 2 ? { x: cx - 11, "text-anchor": "end" } : { x: cx + 11 };
    return [
      svg("path", { class: "today", d: `M${cx} ${cy - 7}l7 7l-7 7l-7 -7z` }),
      svg("text", { class: "today", y: cy + 4, ...side }, "existing"),
    ];
  }

  mark(design) {
    this.chosen = design;
    filled(this.ring, this.place(design));
  }
}
