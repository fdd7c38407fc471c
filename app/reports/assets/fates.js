// What becomes of each line and stop: today's network set against a proposal.

/** A stop that has moved no further than this still counts as being on a line's path. */
const SAME_PLACE_M = 100;
/** Two lines of one number that share less than this of either's stops are different lines. */
const LEAST_OVERLAP = 0.2;
/** Headways that differ by less than this share are the same, as a mean over a window may. */
const SAME_HEADWAY = 0.02;

/** Each fate: its name in a table, the words that follow "Line 6", and what it counts as. */
const FATES = {
  kept: { label: "kept", words: "is kept as it is", group: "kept" },
  renumbered: { label: "new number", words: "keeps its route under another number", group: "renumbered" },
  retimed: { label: "new times", words: "keeps its route and runs as often, at other minutes", group: "retimed" },
  more: { label: "more often", words: "keeps its route and runs more often", group: "retimed" },
  less: { label: "less often", words: "keeps its route and runs less often", group: "retimed" },
  mixed: { label: "new frequency", words: "keeps its route, and runs more often at some times and less at others",
    group: "retimed" },
  cut: { label: "fewer hours", words: "keeps its route, but no longer runs", group: "retimed" },
  span: { label: "other hours", words: "keeps its route and runs during other hours", group: "retimed" },
  rerouted: { label: "rerouted", words: "is rerouted", group: "rerouted" },
  replaced: { label: "number reused", words: "is closed, and its number goes to a different line", group: "closed" },
  closed: { label: "closed", words: "is closed", group: "closed" },
  new: { label: "new", words: "is new", group: "new" },
  unjudged: { label: "not judged", words: "has no regular service in the hours that are judged" },
};

const isSubset = (some, all) => [...some].every((item) => all.has(item));

/** Dropping a variant that calls at no stop of its own does not reroute a line. */
const keepsPattern = (before, after) =>
  before.stops.size === after.stops.size && isSubset(after.segments, before.segments);

function tripsInWords(line) {
  const trips = line.patterns.flatMap(({ calls, trips }) => trips.map(({ day, start }) => `${day} ${start} ${calls}`));
  return trips.sort().join(";");
}

/** The names of the periods in which a line runs today, and no longer does. */
function periodsLost(before, after) {
  return data.periodHeadways.filter(([, key]) => before.cells[key] && !after.cells[key]).map(([name]) => name);
}

/** How a line's service changes, apart from its path. */
function changeOfService(before, after) {
  if (isTimetabled && tripsInWords(before) === tripsInWords(after)) return "kept";
  const pairs = before.headways.map((headway, period) => [headway, after.headways[period]]);
  if (pairs.length > 1 && pairs.some(([old, now]) => !old && now)) return "span";
  if (periodsLost(before, after).length) return "cut";
  // A mean headway may differ where the buses are as many, as when a line starts late in a window.
  const buses = (line, period) => {
    const { day = 0, window = null } = data.periods[period] ?? {};
    return line.timesOnTheTrunk(day, window).length;
  };
  const differs = (period) => !isTimetabled || buses(before, period) !== buses(after, period);
  const ratios = pairs.filter(([old, now], period) => old && now && differs(period)).map(([old, now]) => old / now);
  const isMore = ratios.some((ratio) => ratio > 1 + SAME_HEADWAY);
  const isLess = ratios.some((ratio) => ratio < 1 - SAME_HEADWAY);
  if (isMore) return isLess ? "mixed" : "more";
  if (isLess) return "less";
  return isTimetabled ? "retimed" : "kept";
}

/** The share of a line's stops at which, or next to which, another line calls. */
function overlap(line, other) {
  const isShared = (stop) =>
    other.stops.has(stop) || (inMetres(nearestOf(other.stops, stop)?.distance) ?? Infinity) <= SAME_PLACE_M;
  return [...line.stops].filter(isShared).length / (line.stops.size || 1);
}

class Change {
  /** Without an existing network, `today` is null and no line has a fate. */
  constructor(design) {
    this.design = design;
    this.figures = design.figures;
    this.today = data.existing && new Network(data.existing, design.figures, "_today");
    this.proposal = new Network(design, design.figures, "");
    this.networks = present([this.today, this.proposal]);
    const numbers = this.networks.flatMap((network) => [...network.byNumber.keys(), ...network.others.keys()]);
    this.numbers = distinct(numbers).sort(inNaturalOrder);
    this.fates = new Map(this.today ? this.numbers.map((number) => [number, this.judge(number)]) : []);
    // The model's own list comes first, so that the page counts what the command line counts.
    const unserved = [...(this.today?.calling.keys() ?? [])].filter((stop) => !this.proposal.calling.has(stop));
    this.lostStops = new Set(design.lostStops ?? unserved);
    this.servedStops = [...this.proposal.calling.keys()].filter((stop) => !this.lostStops.has(stop));
    this.nearest = new Map();
    this.keepColours();
  }

  /** Today's line with a number and the proposal's. Either may be undefined. */
  linesOf(number) {
    return [this.today?.byNumber.get(number), this.proposal.byNumber.get(number)];
  }

  /** The trips with a number that lie outside the design, as one line. */
  othersOf(number) {
    return this.proposal.others.get(number) ?? this.today?.others.get(number);
  }

  judge(number) {
    const [before, after] = this.linesOf(number);
    if (!before) return after ? "new" : "unjudged";
    if (after && keepsPattern(before, after)) return changeOfService(before, after);
    if (this.successorOf(before)) return "renumbered";
    if (!after) return "closed";
    return Math.max(overlap(before, after), overlap(after, before)) < LEAST_OVERLAP ? "replaced" : "rerouted";
  }

  /** The line that takes over the very pattern of one of today's, under another number. */
  successorOf(before) {
    const isAsToday = (line) => {
      const namesake = this.today.byNumber.get(line.number);
      return namesake && keepsPattern(namesake, line);
    };
    return this.proposal.lines.find((line) => keepsPattern(before, line) && !isAsToday(line));
  }

  /** The fate of one of either network's lines, as that network's table names it. */
  fateOf(line) {
    const fate = this.fates.get(line.number);
    if (line.network === this.today || !["new", "replaced", "renumbered"].includes(fate)) return fate;
    const isSuccessor = (before) => this.fates.get(before.number) === "renumbered" && this.successorOf(before) === line;
    return this.today.lines.some(isSuccessor) ? "renumbered" : "new";
  }

  /**
   * The proposal's lines that call at the stops of one of today's, each with how many.
   *
   * Each is the one that serves the most stops that those before it leave out, which are its `added`.
   * By counts alone, the many lines through the centre would hide the one that serves a suburb.
   */
  heirsOf(before) {
    const served = new Map();
    for (const stop of before.stops) {
      for (const line of this.proposal.linesAt(stop)) listAt(served, line).push(stop);
    }
    const left = new Set(before.stops);
    const heirs = [];
    while (served.size) {
      const offers = [...served].map(([line, shared]) => (
        { line, count: shared.length, added: shared.filter((stop) => left.has(stop)).length }));
      const [best] = offers.sort((a, b) => b.added - a.added || b.count - a.count);
      served.get(best.line).forEach((stop) => left.delete(stop));
      served.delete(best.line);
      heirs.push(best);
    }
    return heirs;
  }

  /** The nearest stop that keeps some service, or null if none does. */
  nearestServed(stop) {
    if (!this.nearest.has(stop)) this.nearest.set(stop, nearestOf(this.servedStops, stop));
    return this.nearest.get(stop);
  }

  /** A line that riders would know again has the same colour on both maps. */
  keepColours() {
    for (const [number, fate] of isTimetabled ? this.fates : []) {
      const [before, after] = this.linesOf(number);
      if (before && after && fate !== "replaced") after.colour = before.colour;
    }
  }
}
