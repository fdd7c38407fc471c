// A card for each line: its service before and after, its stops and its departures.

/** A pattern is listed stop by stop if more than this share of its segments is not yet listed. */
const MOSTLY_NEW = 0.5;
/** Beyond a line's two directions, that also takes so many trips: some have dozens of school runs. */
const FEWEST_TRIPS = 4;

const namesOf = (some) => distinct([...some].map((stop) => stops[stop].name)).join("; ");

function stopLink(stop, choose) {
  const { id, name } = stops[stop];
  const code = codeOf(stops[stop]);
  return [link(name, () => choose({ stop: id })), code && html("span", { class: "code" }, ` ${code}`)];
}

const firstAndLast = (times) => (times.length ? `${clock(times[0])} to ${clock(times.at(-1))}` : "–");

/** A line's figures, in a column for each network that has it. */
function serviceTable(change, number) {
  const lines = present(change.linesOf(number));
  const everyOf = (period) => (line) => {
    if (!line.headways[period]) return "–";
    const { day = 0, window = null } = data.periods[period] ?? {};
    const minutes = isTimetabled ? line.headwayOn(day, window) : line.headways[period];
    if (!minutes) return "once";
    const gap = isTimetabled && window ? line.longestGapIn({ day, window }) : 0;
    return `${brief(minutes)} min${gap > Math.max(2 * minutes, 60) ? `, but none for ${whole(gap)} min` : ""}`;
  };
  const periods = data.periodHeadways.map(([name]) => `${name}, every`);
  const days = isTimetabled ? [...data.dates.keys()] : [0];
  const isRound = (line) => line.patterns[0]?.isRoundTrip;
  const km = (line) => tenths(line.tripKm ?? line.cells.length_km);
  const departures = (line, day) => {
    const count = line.startsOn(day).length;
    return line.isRoundTrip && count ? counted(count, "round trip") : whole(count);
  };
  const measures = [
    ...data.dates.flatMap((_, day) => [
      [`Departures${onDate(day)}`, (line) => departures(line, day)],
      [`First and last${onDate(day)}`, (line) => firstAndLast(line.startsOn(day))],
    ]),
    ...(periods.length ? periods : ["Runs every"]).map((title, period) => [title, everyOf(period)]),
    ["Stops", (line) => whole(line.stops.size)],
    ["Kilometres one way", (line) => (isRound(line) ? "–" : km(line))],
    ["Kilometres of a round trip", (line) => (isRound(line) ? km(line) : "–")],
    ...days.map((day) => [`${change.figures ? "Buses" : "Vehicles"}${onDate(day)}`, (line) => brief(line.busesOn(day))]),
    ...days.map((day) => [`Boardings${onDate(day)}, modelled`, (line) => whole(line.boardingsOn(day))]),
    !change.proposal.boardings.length && ["Boardings an hour, modelled", (line) => whole(line.cells.boardings_per_hour)],
    ["Most riders an hour at one point", (line) => whole(line.cells.peak_load_per_hour)],
    ["That load, to capacity", (line) => figure(line.cells.load_factor, 2)],
  ];
  const rows = present(measures).map(([title, text]) => [title, ...lines.map(text)]);
  const titles =
    lines.map((line) => (line.network === change.today ? "today" : change.figures ? "proposal" : "solution"));
  return table({ class: "service" }, ["", ...titles],
    rows.filter(([, ...cells]) => cells.some((cell) => cell !== "–")));
}

/** Today's path in grey under the proposal's. */
function thumbnail(before, after) {
  const points = present([before, after]).flatMap((line) => [...line.stops].map((stop) => stops[stop].xy));
  if (!points.length) return null;
  const { centre, size } = boxAround(points, 12);
  const keys = present([before && "today in grey", after && before && "after in colour"]).join(", ");
  return html("figure", {},
    svg("svg", { viewBox: viewBoxOf(centre, size), role: "img", "aria-label": "The line's path" },
      before && svg("path", { class: "ghost", d: polylineOf(before) }),
      after && svg("path", { class: "path", d: polylineOf(after), stroke: after.colour })),
    html("figcaption", { class: "quiet" }, keys));
}

function departureLists(pattern) {
  const trip = pattern.isRoundTrip ? "round trip" : "departure";
  return data.dates.map((_, day) => {
    const starts = pattern.startsOn(day);
    const title = html("strong", {}, `${counted(starts.length, trip)}${onDate(day)}: `);
    return starts.length > 0 && html("p", { class: "times" }, title, starts.map(clock).join(" "));
  });
}

function stopList(pattern, choose) {
  const timing = pattern.timing;
  const entry = (stop, place) => html("li", {},
    timing && html("span", { class: "minute" }, whole(timing[place] / 60)),
    html("span", {}, ...stopLink(stop, choose)));
  return withArrowKeys(html("ol", { class: "calls" }, ...pattern.calls.map(entry)));
}

/** A line's main patterns stop by stop, and for each other one the stops that only it adds. */
function patternLists(line, choose) {
  const segments = new Set();
  const called = new Set();
  const main = [];
  const variants = [];
  for (const pattern of line.patterns) {
    const driven = segmentsOf(pattern.calls).map(String);
    const isNew = driven.filter((segment) => !segments.has(segment)).length > MOSTLY_NEW * driven.length;
    const isMain = isNew && (main.length < 2 || !isTimetabled || pattern.trips.length >= FEWEST_TRIPS);
    (isMain ? main : variants).push(pattern);
    if (!isMain) continue;
    driven.forEach((segment) => segments.add(segment));
    pattern.calls.forEach((stop) => called.add(stop));
  }
  const heading = (pattern, opening = "") => html("h4", {},
    `${opening}${pattern.ends}${line.isTwoWay ? ", and back" : ""}`,
    html("span", { class: "quiet" }, ` ${counted(pattern.calls.length, "stop")}`,
      pattern.timing && `, ${whole(pattern.timing.at(-1) / 60)} min`));
  const variant = (pattern) => {
    const added = pattern.calls.filter((stop) => !called.has(stop));
    const more = added.length > 0 && html("p", { class: "names" }, `Also calls at: ${namesOf(added)}.`);
    return [heading(pattern, "Variant: "), ...departureLists(pattern), more];
  };
  return [
    ...main.flatMap((pattern) => [heading(pattern), ...departureLists(pattern), stopList(pattern, choose)]),
    ...variants.flatMap(variant),
  ];
}

/** The branches of a line as they were designed, which is how routes.csv and plan.json name them. */
function branchTable({ branches }) {
  const headways = headwayColumns.length ? headwayColumns : [cellColumn("headway_min", "every (min)", brief)];
  const all = [cellColumn("route", "branch"), ...variableColumns, ...headways, cellColumn("vehicles", "buses", brief)];
  const columns = all.filter((column) => branches.some((cells) => column.value({ cells }) !== undefined));
  const rows = branches.map((cells) => columns.map((column) => cellText(column, column.value({ cells }))));
  return html("div", {},
    html("h4", {}, "Branches", html("span", { class: "quiet" }, " with the minutes between their buses")),
    table({ class: "branches wide" }, columns.map((column) => column.title), rows));
}

/** The times at which a line sets out, by its first stops: what a line that closes gives up. */
function departuresByOrigin(line) {
  const byOrigin = new Map();
  for (const pattern of line.patterns) listAt(byOrigin, pattern.calls[0]).push(pattern);
  return data.dates.flatMap((_, day) => [...byOrigin].map(([origin, patterns]) => {
    const starts = patterns.flatMap((pattern) => pattern.startsOn(day)).sort((a, b) => a - b);
    const title = html("strong", {}, `Today from ${stops[origin].name}${onDate(day)}: `);
    return starts.length > 0 && html("p", { class: "times" }, title, starts.map(clock).join(" "));
  }));
}

/** Today's stops and departures in full, for a line that changes. Only the chosen line gets them. */
function asItRunsToday(change, number, choose) {
  const [before] = change.linesOf(number);
  if (!before || change.fates.get(number) === "kept") return [];
  return present([html("h3", { class: "as-today" }, `Line ${number} as it runs today`),
    ...patternLists(before, choose)]);
}

/** The contents of a line's card: the proposal's line in full, and what today's gives up. */
function lineDetails(change, number, choose) {
  const [before, after] = change.linesOf(number);
  const isKept = change.fates.get(number) === "kept";
  const dropped = [...(before?.stops ?? [])].filter((stop) => !after?.stops.has(stop));
  const named = (title, some) => some.length > 0 &&
    html("p", { class: "names" }, html("strong", {}, title), `${namesOf(some)}.`);
  return present([
    html("div", { class: "overview" }, serviceTable(change, number), thumbnail(isKept ? null : before, after)),
    after?.branches && branchTable(after),
    ...(after ? patternLists(after, choose) : departuresByOrigin(before)),
    named("Its stops that lose all service: ", dropped.filter((stop) => change.lostStops.has(stop))),
    named("Its stops that are left to other lines: ", dropped.filter((stop) => !change.lostStops.has(stop))),
  ]);
}

function lineTitle(change, number) {
  const [before, after] = change.linesOf(number);
  const line = after ?? before ?? change.othersOf(number);
  const fate = FATES[change.fates.get(number)];
  return [
    swatch(line.colour),
    html("strong", {}, `Line ${number}`),
    fate && html("span", { class: `tag ${fate.group}` }, fate.label),
    html("span", { class: "quiet" }, line.name || (line.patterns[0]?.ends ?? "")),
  ];
}

/**
 * A folded card for each line, those that change first.
 *
 * Its contents are there all the same, so that paper gets them. There, a line that is kept has only
 * a sentence on its service, and its stops.
 */
function showLineCards(change, choose) {
  const isKept = (number) => change.fates.get(number) === "kept";
  const card = (number) => {
    const click = () => button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") === "false");
    const button = html("button", { class: "fold", "aria-expanded": false, click }, ...lineTitle(change, number));
    const heirs = onHeirs(change, number, choose);
    const inShort = isKept(number) &&
      html("p", { class: "on-paper" }, `${serviceInWords(change.proposal.byNumber.get(number))}.`);
    return html("article", { class: `card line-card${isKept(number) ? " unchanged" : ""}` }, button,
      html("div", {}, inShort, ...heirs, ...lineDetails(change, number, choose)));
  };
  const running = change.numbers.filter((number) => change.proposal.byNumber.has(number));
  const gone = change.numbers.filter((number) => change.today?.byNumber.has(number) && !running.includes(number));
  const changed = [...running.filter((number) => !isKept(number)), ...gone];
  const kept = running.filter(isKept);
  const part = (heading, numbers) =>
    [changed.length > 0 && kept.length > 0 && html("h3", {}, heading), ...numbers.map(card)];
  refill(byId("line-cards"), ...part("Lines that change", changed), ...part("Lines that stay as they are", kept));
}
