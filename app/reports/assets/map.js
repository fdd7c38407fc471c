// Maps that move together, and networks drawn on them.

const stops = data.stops;
const course = (tail, head) => data.courses[`${tail},${head}`] ?? [stops.xy[tail], stops.xy[head]];
const outline = (points) => "M" + points.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join("L");
const hopsOf = (run) => run.slice(1).map((head, place) => [run[place], head]);
const linkOf = ([tail, head]) => (tail < head ? `${tail},${head}` : `${head},${tail}`);
const streets = data.links.map((link) => outline(course(...link))).join("");

/** What all maps look at. */
const view = {
  maps: [],
  reset() {
    const points = [...stops.xy, ...(data.zones?.xy ?? [])];
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => extent(points.map((p) => p[axis])));
    this.size = [right - left + 60, bottom - top + 60];
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    this.zoom = 1;
    this.redraw();
  },
  zoomBy(factor, about = this.centre) {
    const zoom = clamp(this.zoom * factor, 1, 64);
    this.centre = this.centre.map((at, axis) => about[axis] + ((at - about[axis]) * this.zoom) / zoom);
    this.zoom = zoom;
    this.frame();
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.redraw(), 80);
  },
  frame() {
    const size = this.size.map((side) => side / this.zoom);
    const box = [...this.centre.map((at, axis) => at - size[axis] / 2), ...size].join(" ");
    for (const map of this.maps) map.canvas.setAttribute("viewBox", box);
  },
  redraw() {
    this.frame();
    for (const map of this.maps) map.redraw();
  },
};

class CityMap {
  /** `paint(pixel)` gives the elements to show when a pixel is that many map units wide. */
  constructor(holder, label, paint, streetsOnTop = false) {
    this.paint = paint;
    this.layer = svg("g");
    const layers = [svg("path", { class: "streets", d: streets }), this.layer];
    const kind = { role: "img", "aria-label": label, class: streetsOnTop ? "over" : "" };
    this.canvas = svg("svg", kind, ...(streetsOnTop ? layers.reverse() : layers));
    this.scale = html("div", { class: "scale" });
    const tool = (text, name, click) => html("button", { title: name, "aria-label": name, click }, text);
    const tools = html("div", { class: "tools" },
      tool("+", "Zoom in", () => view.zoomBy(1.6)),
      tool("−", "Zoom out", () => view.zoomBy(1 / 1.6)),
      tool("↺", "Show the whole city", () => view.reset()));
    holder.append(this.canvas, tools, this.scale);
    this.listen();
    view.maps.push(this);
  }

  get pixel() {
    return 1 / (this.canvas.getScreenCTM()?.a || 1);
  }

  listen() {
    const under = (event) => {
      const toMap = this.canvas.getScreenCTM().inverse();
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toMap);
      return [x, y];
    };
    let held = null;
    filled(this.canvas, {
      pointerdown: (event) => (held = under(event)),
      pointermove: (event) => {
        if (!event.buttons) held = null;
        if (!held) return;
        const now = under(event);
        view.centre = view.centre.map((at, axis) => at + held[axis] - now[axis]);
        view.frame();
      },
      dblclick: (event) => view.zoomBy(2, under(event)),
      wheel: (event) => {
        if (!event.ctrlKey && !event.metaKey) return;
        event.preventDefault();
        view.zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 120), under(event));
      },
    });
  }

  redraw() {
    const pixel = this.pixel;
    this.layer.replaceChildren(...this.paint(pixel));
    if (!data.unitsPerKm) return;
    const km = roundStep((50 * pixel) / data.unitsPerKm);
    this.scale.textContent = `${figure(km)} km`;
    this.scale.style.width = `${(km * data.unitsPerKm) / pixel}px`;
  }
}

/** For each link, how many pixels each line lies off its middle. Wide bundles are squeezed. */
function lanesOf(lines, widthOf) {
  const widest = clamp(200 / Math.sqrt(stops.ids.length), 9, 32) * Math.sqrt(view.zoom);
  const lanes = new Map();
  for (const line of lines) {
    for (const link of data.paths[line.path].flatMap(hopsOf).map(linkOf)) {
      lanes.set(link, (lanes.get(link) ?? new Map()).set(line, 1.15 * widthOf(line)));
    }
  }
  for (const sharers of lanes.values()) {
    const whole = sum([...sharers.values()]);
    let edge = -whole / 2;
    for (const [line, width] of sharers) {
      sharers.set(line, (edge + width / 2) * Math.min(1, widest / whole));
      edge += width;
    }
  }
  return lanes;
}

function shifted(points, distance) {
  return points.map(([x, y], place) => {
    const [from, to] = [points[place - 1] ?? [x, y], points[place + 1] ?? [x, y]];
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const length = Math.hypot(dx, dy) || 1;
    return [x + (distance * dy) / length, y - (distance * dx) / length];
  });
}

/** A path for each line, side by side on shared links. */
function linePaths(lines, pixel) {
  const plain = Math.min(11 / Math.sqrt(lines.length + 1), 45 / Math.sqrt(stops.ids.length));
  const widthOf = (line) => clamp(plain * view.zoom ** 0.4, 1.1, 3.6) * line.weight;
  const lanes = lanesOf(lines, widthOf);
  return new Map(lines.map((line) => {
    const lane = (hop) => lanes.get(linkOf(hop)).get(line) * (hop[0] < hop[1] ? pixel : -pixel);
    const stroke = (run) => outline(hopsOf(run).flatMap((hop) => shifted(course(...hop), lane(hop))));
    const d = data.paths[line.path].map(stroke).join("");
    const look = { class: "line", d, stroke: line.colour, "stroke-width": widthOf(line) };
    return [line, svg("path", look, tip(`${line.route}: ${line.from} to ${line.to}`))];
  }));
}

function stopMarks(lines, pixel) {
  const called = new Set(lines.flatMap((line) => data.paths[line.path].flat()));
  const labelled = stops.ids.length <= 40 && stops.ids.every((id) => id.length <= 4);
  const radius = labelled ? 11 : clamp(34 * Math.sqrt(view.zoom / stops.ids.length), 0.9, 4);
  return stops.xy.flatMap(([x, y], stop) => {
    const role = stops.roles?.[stop] ?? "stop";
    if (!called.has(stop) && stops.ids.length > 200) return [];
    const r = pixel * (role === "stop" ? radius : Math.max(radius, 4));
    const look = { class: `stop ${role}`, cx: x, cy: y, r, "stroke-width": Math.min(1, radius / 4) };
    const mark = svg("circle", look, tip(stops.names[stop]));
    const text = { class: "label", x, y, "font-size": 11 * pixel };
    return labelled ? [mark, svg("text", text, stops.ids[stop])] : [mark];
  });
}
