// Maps that move together, by mouse, touch and keyboard.

const MOST_ZOOM = 64;
const ZOOM_STEP = 1.6;
/** The share of a map's width by which an arrow key moves it. */
const PAN_STEP = 0.12;
/** A pointer that moves fewer pixels than this has clicked, not dragged. */
const CLICK_PX = 5;
/** Marks on paper are sized as for a map of this many pixels, whatever the screen. */
const PRINTED_PX = 520;

const outline = (points) => "M" + points.map(([x, y]) => `${x.toFixed(2)} ${y.toFixed(2)}`).join("L");
const streets = data.streets.map(outline).join("");

/** The middle and the size of the box around some points, with a margin on every side. */
function boxAround(points, margin) {
  const sides = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
  return {
    centre: sides.map(([low, high]) => (low + high) / 2),
    size: sides.map(([low, high]) => high - low + 2 * margin),
  };
}

const viewBoxOf = (centre, size) => [...centre.map((at, axis) => at - size[axis] / 2), ...size].join(" ");

const wholeCity = boxAround(
  [...stops.filter((stop) => !stop.isOutside).map((stop) => stop.xy), ...(data.zones?.xy ?? [])], 30);

/** What all maps look at. */
const view = {
  maps: [],
  centre: wholeCity.centre,
  zoom: 1,
  isPrinting: false,
  /** Called once the reader has moved the maps. */
  moved() {},

  get isWhole() {
    return this.zoom === 1 && String(this.centre) === String(wholeCity.centre);
  },
  set(centre = wholeCity.centre, zoom = 1) {
    this.centre = centre;
    this.zoom = clamp(zoom, 1, MOST_ZOOM);
  },
  /** Looks at some points, with at least `margin` map units around them. */
  fit(points, margin) {
    const { centre, size } = boxAround(points, margin);
    const zoom = Math.min(...size.map((side, axis) => wholeCity.size[axis] / side));
    if (points.length && zoom > 1) this.set(centre, zoom);
    else this.set();
  },
  panBy(shift) {
    this.centre = this.centre.map((at, axis) => at + shift[axis]);
    this.frame();
  },
  zoomBy(factor, about = this.centre) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    this.set(this.centre.map((at, axis) => about[axis] + ((at - about[axis]) * this.zoom) / zoom), zoom);
    this.frame();
    this.moved();
    // Painting takes longer than a turn of the wheel, so it waits for the last one.
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.redraw(), 80);
  },
  showAll() {
    this.set();
    this.redraw();
    this.moved();
  },
  frame() {
    const box = viewBoxOf(this.centre, wholeCity.size.map((side) => side / this.zoom));
    for (const { canvas } of this.maps) {
      canvas.setAttribute("viewBox", box);
      canvas.classList.toggle("zoomed", this.zoom > 1);
    }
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
    const kind = {
      role: "application",
      tabindex: 0,
      "aria-label": `${label}. The arrow keys move it, plus and minus zoom, and 0 shows it all.`,
      class: streetsOnTop ? "over" : "",
    };
    this.canvas = svg("svg", kind, ...(streetsOnTop ? layers.reverse() : layers));
    this.scale = html("div", { class: "scale" });
    const tool = (text, name, click) => html("button", { title: name, "aria-label": name, click }, text);
    const tools = html("div", { class: "tools" },
      tool("+", "Zoom in", () => view.zoomBy(ZOOM_STEP)),
      tool("−", "Zoom out", () => view.zoomBy(1 / ZOOM_STEP)),
      tool("↺", "Show the whole city", () => view.showAll()));
    holder.append(this.canvas, tools, this.scale);
    this.followPointer();
    this.canvas.addEventListener("keydown", (event) => this.followKey(event));
    view.maps.push(this);
  }

  get pixel() {
    if (view.isPrinting) return Math.max(...wholeCity.size) / PRINTED_PX;
    return 1 / (this.canvas.getScreenCTM()?.a || 1);
  }

  followPointer() {
    const under = (event) => {
      const toMap = this.canvas.getScreenCTM().inverse();
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(toMap);
      return [x, y];
    };
    let held = null;
    let hasDragged = false;
    const release = () => {
      if (held && hasDragged) view.moved();
      held = null;
    };
    filled(this.canvas, {
      pointerdown: (event) => {
        held = event.isPrimary ? { at: under(event), x: event.clientX, y: event.clientY } : null;
        hasDragged = false;
      },
      pointermove: (event) => {
        if (!held) return;
        hasDragged ||= Math.hypot(event.clientX - held.x, event.clientY - held.y) >= CLICK_PX;
        if (hasDragged) view.panBy(under(event).map((now, axis) => held.at[axis] - now));
      },
      pointerup: release,
      pointerleave: release,
      dblclick: (event) => view.zoomBy(2, under(event)),
      wheel: (event) => {
        if (!event.ctrlKey && !event.metaKey) return;
        event.preventDefault();
        view.zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 120), under(event));
      },
    });
    // A drag that ends on a line or a stop does not choose it.
    this.canvas.addEventListener("click", (event) => hasDragged && event.stopPropagation(), true);
  }

  followKey(event) {
    const step = (PAN_STEP * Math.max(...wholeCity.size)) / view.zoom;
    const pan = (east, south) => () => {
      view.panBy([east * step, south * step]);
      view.moved();
    };
    const action = own({
      ArrowLeft: pan(-1, 0),
      ArrowRight: pan(1, 0),
      ArrowUp: pan(0, -1),
      ArrowDown: pan(0, 1),
      "+": () => view.zoomBy(ZOOM_STEP),
      "=": () => view.zoomBy(ZOOM_STEP),
      "-": () => view.zoomBy(1 / ZOOM_STEP),
      0: () => view.showAll(),
    }, event.key);
    // With these held, the keys are the browser's: Back, and its own zoom.
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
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
