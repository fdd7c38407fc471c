// Stops, lines and networks: what runs where, and when.

const stops = data.stops;
const isTimetabled = data.dates.length > 0;
/** A trip is a round trip if it ends within this share of its greatest distance from its start. */
const ROUND_TRIP_GAP = 0.2;
/** A gap between buses is a break in service if it is so many usual ones long, and at least so many minutes. */
const BREAK_HEADWAYS = 3;
const SHORTEST_BREAK_MIN = 120;
const segmentsOf = (calls) => calls.slice(1).map((head, place) => [calls[place], head]);
const distanceBetween = (one, other) => {
  const [from, to] = [stops[one].xy, stops[other].xy];
  return Math.sqrt((from[0] - to[0]) ** 2 + (from[1] - to[1]) ** 2);
};

/** Null where the city's coordinates have no known unit. */
const inMetres = (units) => (data.unitsPerKm ? (1000 * units) / data.unitsPerKm : null);

/** The code on a stop's sign and its id in the feed, as far as they add to its name. */
function codeOf({ id, code, name }) {
  if (code) return unpadded(code) === unpadded(id) ? code : `${code}, id ${id}`;
  return id === name ? "" : id;
}

/** Whether a moment lies in the hours that are judged. With periods, all of a line's trips count. */
function isJudged(day, seconds) {
  const [start, end] = data.dates[day].window;
  return data.periodHeadways.length > 0 || (60 * start <= seconds && seconds < 60 * end);
}

/** A sequence of calls, with the trips that make it. */
class Pattern {
  constructor(calls) {
    this.calls = calls;
    this.trips = [];
  }

  /** The call that lies furthest from the first. */
  get farPoint() {
    const [first] = this.calls;
    return this.calls.reduce((far, stop) => (distanceBetween(first, stop) > distanceBetween(first, far) ? stop : far));
  }

  /** Whether it comes back to where it began. An agency's trips may end across the street, or a block away. */
  get isRoundTrip() {
    const [first, last] = [this.calls[0], this.calls.at(-1)];
    if (first === last) return true;
    return isTimetabled && distanceBetween(first, last) < ROUND_TRIP_GAP * distanceBetween(first, this.farPoint);
  }

  get ends() {
    const from = stops[this.calls[0]].name;
    if (this.isRoundTrip) return `${from} to ${stops[this.farPoint].name} and back`;
    return `${from} to ${stops[this.calls.at(-1)].name}`;
  }

  /** The seconds from setting out to each call, on a trip of middling length. */
  get timing() {
    const timings = this.trips.map((trip) => trip.timing).sort((a, b) => a.at(-1) - b.at(-1));
    return timings[Math.floor(timings.length / 2)];
  }

  /** When its trips set out on one of the dates, in order. */
  startsOn(day) {
    const starts = this.trips.filter((trip) => trip.day === day).map((trip) => trip.start);
    return starts.filter((start) => isJudged(day, start)).sort((a, b) => a - b);
  }
}

/** All the branches that share a number. */
class Line {
  constructor(described, network) {
    Object.assign(this, { cells: {}, weight: 1 }, described);
    this.network = network;
    this.patterns = isTimetabled ? timetabled(described.timetable) : untimed(described.patterns);
    this.stops = new Set(this.patterns.flatMap((pattern) => pattern.calls));
    const driven = this.patterns.flatMap((pattern) => segmentsOf(pattern.calls));
    const reversed = this.isTwoWay ? driven.map(([tail, head]) => [head, tail]) : [];
    this.segments = new Set([...driven, ...reversed].map(String));
  }

  /** Its headway in each period, or in the one window. It is null where the line does not run. */
  get headways() {
    const keys = data.periodHeadways.map(([, key]) => key);
    return (keys.length ? keys : ["headway_min"]).map((key) => this.cells[key] ?? null);
  }

  /**
   * The mean minutes between its buses on a date, or between those that set out within a `window` of it.
   * A break in its service, such as that between two peaks, does not count. It is null for a single bus.
   */
  headwayOn(day, window = null) {
    if (!isTimetabled) return this.cells.headway_min;
    const times = this.timesOnTheTrunk(day, window);
    const gaps = times.slice(1).map((time, place) => (time - times[place]) / 60);
    const usual = gaps.toSorted((a, b) => a - b)[Math.floor((3 * (gaps.length - 1)) / 4)];
    const running = gaps.filter((gap) => gap <= Math.max(BREAK_HEADWAYS * usual, SHORTEST_BREAK_MIN));
    return running.length ? sum(running) / running.length : null;
  }

  /** The longest minutes of a period in which none of its buses sets out. */
  longestGapIn({ day, window: [start, end] }) {
    const starts = this.startsOn(day).map((seconds) => seconds / 60).filter((time) => start < time && time < end);
    return extent([...starts, end].map((time, place) => time - (starts[place - 1] ?? start)))[1];
  }

  /** When its buses pass on a date, on the median segment that they drive. */
  timesOnTheTrunk(day, window) {
    const counts = (start) => (window ? 60 * window[0] <= start && start < 60 * window[1] : isJudged(day, start));
    const bySegment = new Map();
    for (const { calls, trips } of this.patterns) {
      const judged = trips.filter((trip) => trip.day === day && counts(trip.start));
      // A trip that drives a segment twice is still one bus.
      const places = new Map(segmentsOf(calls).map((segment, place) => [String(segment), place]));
      for (const [segment, place] of places) {
        listAt(bySegment, segment).push(...judged.map(({ start, timing }) => start + timing[place]));
      }
    }
    // Ties go by the stops, so that the same trips give the same answer in both networks.
    const ordered = [...bySegment].sort(([one, a], [other, b]) => a.length - b.length || (one < other ? -1 : 1));
    const all = ordered.map(([, times]) => times);
    let left = sum(all.map((times) => times.length)) / 2;
    return (all.find((times) => (left -= times.length) <= 0) ?? []).sort((a, b) => a - b);
  }

  /** Whether each of its departures serves both the way out and the way back. */
  get isRoundTrip() {
    return this.patterns.length > 0 && this.patterns.every((pattern) => pattern.isRoundTrip);
  }

  /** Its buses at its busiest on a date, and its boardings then, where the comparison has them. */
  busesOn(day) {
    const buses = this.network.buses[day];
    return own(buses, this.number) ?? (day || (buses && data.dates.length > 1) ? undefined : this.cells.vehicles);
  }

  boardingsOn(day) {
    return own(this.network.boardings[day], this.number);
  }

  startsOn(day) {
    return this.patterns.flatMap((pattern) => pattern.startsOn(day)).sort((a, b) => a - b);
  }

  /** When its buses leave a stop on one of the dates. A trip that ends there does not leave. */
  departuresFrom(stop, day) {
    const times = this.patterns.flatMap(({ calls, trips }) => {
      const places = [...calls.keys()].filter((place) => calls[place] === stop && place < calls.length - 1);
      const onTheDay = trips.filter((trip) => trip.day === day);
      return places.flatMap((place) => onTheDay.map(({ start, timing }) => start + timing[place]));
    });
    return times.filter((time) => isJudged(day, time)).sort((a, b) => a - b);
  }
}

const untimed = (patterns) => distinct(patterns).map((pattern) => new Pattern(data.patterns[pattern]));

/** The patterns of a timetable, those that make the most calls in all first. */
function timetabled(timetable) {
  const patterns = new Map();
  for (const [day, pattern, timing, starts] of data.timetables[timetable]) {
    if (!patterns.has(pattern)) patterns.set(pattern, new Pattern(data.patterns[pattern]));
    patterns.get(pattern).trips.push(...starts.map((start) => ({ day, start, timing: data.timings[timing] })));
  }
  const size = ({ calls, trips }) => calls.length * trips.length;
  return [...patterns.values()].sort((a, b) => size(b) - size(a));
}

class Network {
  /** `suffix` picks the network's side of the comparison: "_today", or "" for the proposal. */
  constructor(described, figures, suffix) {
    this.polylines = data.polylines[described.polylines];
    const dates = figures?.dates ?? [];
    this.buses = dates.map((date) => date[`route_buses${suffix}`]);
    this.boardings = dates.map((date) => date[`route_boardings${suffix}`]);
    this.lines = described.lines.map((line) => new Line(line, this));
    this.byNumber = new Map(this.lines.map((line) => [line.number, line]));
    // Trips that no design changes, such as those before and after the hours that are judged.
    this.others = new Map(described.others.map((line) => [line.number, new Line(line, this)]));
    this.calling = new Map();
    for (const line of this.lines) {
      for (const stop of line.stops) listAt(this.calling, stop).push(line);
    }
  }

  linesAt(stop) {
    return (this.calling.get(stop) ?? []).toSorted(byNumber);
  }

  /** The points that a bus passes from one stop to the next. */
  polyline([tail, head]) {
    return this.polylines[`${tail},${head}`] ?? [stops[tail].xy, stops[head].xy];
  }
}

const byNumber = (one, other) => inNaturalOrder(one.number, other.number);

/** Of some stops the one that is nearest to another, with its distance in map units. */
function nearestOf(candidates, stop) {
  let nearest = null;
  for (const other of candidates) {
    const distance = distanceBetween(stop, other);
    if (!nearest || distance < nearest.distance) nearest = { stop: other, distance };
  }
  return nearest;
}
