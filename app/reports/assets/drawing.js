// The marks on a map: lines side by side, stops, crosses and pins. `pixel` is in map units.

const linkOf = ([tail, head]) => (tail < head ? `${tail},${head}` : `${head},${tail}`);

/** A line's segments as unbroken strokes, in which a segment that branches share comes once. */
function strokesOf(line) {
  const drawn = new Set();
  const strokes = [];
  for (const { calls } of line.patterns) {
    let stroke = null;
    for (const segment of segmentsOf(calls)) {
      if (drawn.has(String(segment))) stroke = null;
      else if (stroke) stroke.push(segment);
      else strokes.push((stroke = [segment]));
      drawn.add(String(segment));
    }
  }
  return strokes;
}

/** The path of a line along the middle of its streets. */
function polylineOf(line) {
  const points = (stroke) => stroke.flatMap((segment) => line.network.polyline(segment));
  return strokesOf(line).map((stroke) => outline(points(stroke))).join("");
}

/** For each link, how many pixels each line lies off its middle. Wide bundles are squeezed. */
function lanesOf(lines, widthOf) {
  const widest = clamp(200 / Math.sqrt(stops.length), 7, 32) * Math.sqrt(view.zoom);
  const lanes = new Map();
  for (const line of lines) {
    for (const link of strokesOf(line).flat().map(linkOf)) {
      lanes.set(link, (lanes.get(link) ?? new Map()).set(line, 1.15 * widthOf(line)));
    }
  }
  for (const sharers of lanes.values()) {
    const width = sum([...sharers.values()]);
    let edge = -width / 2;
    for (const [line, lane] of sharers) {
      sharers.set(line, (edge + lane / 2) * Math.min(1, widest / width));
      edge += lane;
    }
  }
  return lanes;
}

function shifted(points, distance) {
  return points.map(([x, y], place) => {
    const from = points[place - 1] ?? [x, y];
    const to = points[place + 1] ?? [x, y];
    const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
    const length = Math.hypot(dx, dy) || 1;
    return [x + (distance * dy) / length, y - (distance * dx) / length];
  });
}

/** A path for each line, side by side on shared links. */
function linePaths(lines, pixel) {
  const plain = Math.min(11 / Math.sqrt(lines.length + 1), 45 / Math.sqrt(stops.length));
  const widthOf = (line) => clamp(plain * view.zoom ** 0.4, 1.1, 3.6) * line.weight;
  const lanes = lanesOf(lines, widthOf);
  return new Map(lines.map((line) => {
    // The agency's stops serve one side of a street, so its lines keep their order as they drive.
    const side = ([tail, head]) => (isTimetabled || tail < head ? pixel : -pixel);
    const lane = (segment) => lanes.get(linkOf(segment)).get(line) * side(segment);
    const points = (segment) => shifted(line.network.polyline(segment), lane(segment));
    const d = strokesOf(line).map((stroke) => outline(stroke.flatMap(points))).join("");
    const look = { class: "line", d, stroke: line.colour, "stroke-width": widthOf(line) };
    return [line, svg("path", look, tip(`${line.number}: ${line.patterns[0]?.ends}`))];
  }));
}

/** Few stops with short ids, as in the benchmarks, are drawn as discs with their ids in them. */
const areStopsLabelled = stops.length <= 40 && stops.every(({ id }) => id.length <= 4);

function stopMarks(shown, pixel, leastRadius) {
  const radius = areStopsLabelled ? 11 : clamp(34 * Math.sqrt(view.zoom / stops.length), leastRadius, 4);
  return shown.flatMap((stop) => {
    const { id, name, role = "stop", xy: [x, y] } = stops[stop];
    const r = pixel * (role === "stop" ? radius : Math.max(radius, 4));
    const look = { class: `stop ${role}`, cx: x, cy: y, r, "stroke-width": Math.min(1, radius / 4), "data-stop": stop };
    const mark = svg("circle", look, tip(name));
    return areStopsLabelled ? [mark, svg("text", { class: "label", x, y, "font-size": 11 * pixel }, id)] : [mark];
  });
}

function cross(stop, pixel) {
  const { name, xy: [x, y] } = stops[stop];
  // A small map of a large city gets small crosses, which would else hide its lines.
  const armPx = areStopsLabelled ? 10 : clamp(90 / Math.sqrt(stops.length * pixel), 0.9, 5);
  const arm = armPx * pixel;
  const d = `M${x - arm} ${y - arm}l${2 * arm} ${2 * arm}m${-2 * arm} 0l${2 * arm} ${-2 * arm}`;
  return svg("path", { class: "lost", d, "stroke-width": Math.min(1.5, armPx / 2), "data-stop": stop },
    tip(`${name} loses all service`));
}

/** A ring around a stop, with its name above it, or below. */
function pin(stop, pixel, kind, isBelow = false) {
  const { name, xy: [x, y] } = stops[stop];
  const radius = areStopsLabelled ? 16 : 10;
  const place = { x, y: y + (isBelow ? 1 : -1) * (radius + 11) * pixel };
  return svg("g", { class: kind },
    svg("circle", { cx: x, cy: y, r: radius * pixel }),
    svg("text", { class: "label", ...place, "font-size": 13 * pixel, "stroke-width": 4 * pixel }, name));
}
