// The first screen, in a board member's words: the gain, the cost, who loses, how much changes and
// how far to trust it. A sentence whose figure a result lacks is left out.

/** Plain names for the limits that the built-in problem has. */
const LIMITS = {
  fleet: "buses",
  vehicle_hours: "hours of service",
  annual_cost: "yearly cost",
  unserved_share: "trips without service",
  max_load_factor: "crowding",
  lost_coverage: "stops that must keep service nearby",
  headway_min: "time between buses",
  length_km: "length of lines",
  average_travel_time: "travel time",
  closed_lines: "lines that must stay closed",
  span_gaps: "gaps in a line's day",
  lines_at_hubs: "lines that meet at hubs",
};

const LONG_WALK_M = 400;
/** In choosing the greatest harm, a trip that becomes impossible counts as so many slower ones. */
const LOST_TRIP_WEIGHT = 3;
/** From this percent of trips that lose their service, the gain of the others is not shown alone. */
const MANY_LOST_TRIPS = 0.5;
/** Up to so many lines of one fate are named on the first screen. */
const LINES_NAMED = 6;

const groupName = ({ name }) => capitalised(name.replaceAll("_", " "));

function showCard(holder, heading, headline, tone, ...sentences) {
  const points = sentences.filter(Boolean).map((sentence) => html("li", {}, ...[sentence].flat()));
  refill(holder,
    html("h2", {}, heading),
    html("p", { class: `headline ${tone}` }, ...[headline].flat()),
    html("ul", {}, ...points));
}

const unit = (words) => html("span", { class: "unit" }, ` ${words}`);

/** Such as "68 buses, against 70 today", or "68 buses, as today". */
function against(figures, key, format, words) {
  const [now, today] = [figures[key], figures[`${key}_today`]];
  if (!isKnown(now, today)) return "";
  return `${format(now)}${words}, ${format(now) === format(today) ? "as" : `against ${format(today)}`} today`;
}

/** The figures of each date, if there are several. */
const severalDates = ({ dates = [] }) => (dates.length > 1 ? dates : []);

/** Whether amounts are those of a year's average day. A result of an earlier release has the first date's. */
const isAveraged = (figures) => isKnown(severalDates(figures)[0]?.days_a_year);

/** The time to which the comparison's amounts refer, such as "from 06:00 to 22:00". */
function spanInWords(figures) {
  if (figures.is_hourly) return "in an average hour";
  if (isAveraged(figures)) return "on an average day";
  const day = figures.dates.length > 1 ? `on a ${weekdayOf(figures.date)} ` : "";
  return `${day}from ${figures.window.replace("-", " to ")}`;
}

/** Gives minutes as many decimals as it takes to show a gain or a loss that the page names. */
function minutesFormat({ minutes, minutes_today: today, gain_percent: gain }) {
  const decimals = toneOf(gain) && [1, 2, 3].find((places) => figure(minutes, places) !== figure(today, places));
  return (value) => figure(value, decimals || 1);
}

/** "all" or "most" if a period or a date loses so much of its bus service, and else "". */
function serviceLost({ vehicle_hours: hours, vehicle_hours_today: today, trips_losing_service_share: stranded }) {
  if (today > 0 && hours === 0) return "all";
  return hours < today / 2 || stranded > 50 ? "most" : "";
}

/** A sentence with a clause for each date, if there are several. */
function dateByDate(figures, clause) {
  const clauses = severalDates(figures).map((date) => [`${weekdayOf(date.date)}: `, clause(date), ". "]);
  return clauses.length > 0 && clauses.flat(2);
}

/** A range of changes in words, such as "1.0% to 3.0% more" or "1.0% fewer to 2.0% more". */
function rangeInWords(range, more, less) {
  const [low, high] = extent(range).map((change) => rounded(change, 1));
  if (low === high) return moreOrLess(low, more, less);
  if (low > 0) return `${percent(low)} to ${percent(high)} ${more}`;
  if (high < 0) return `${percent(-high)} to ${percent(-low)} ${less}`;
  return `${moreOrLess(low, more, less)} to ${moreOrLess(high, more, less)}`;
}

/** The range of the riders' change, unless both its ends round alike. */
function ridersRange({ riders_percent_range: range }) {
  return range && rounded(range[0], 1) !== rounded(range[1], 1) ? range : null;
}

function ridersInWords(figures) {
  const change = figures.riders_percent;
  if (!isKnown(change)) return "";
  const range = ridersRange(figures);
  return [`Riders${severalDates(figures).length ? ` ${spanInWords(figures)}` : ""}, as modelled: `,
    html("strong", { class: toneOf(change) }, moreOrLess(change, "more", "fewer")),
    range ? ` (range: ${rangeInWords(range, "more", "fewer")}).` : "."];
}

/** The gain of a period or a date. Where service ends, that of the few trips left would mislead. */
function outcomeOf(figures) {
  const lost = serviceLost(figures);
  if (lost === "all") return toned(-1, "all bus service ends");
  const gain = figures.gain_percent;
  if (!lost) return toned(gain, gainInWords(gain));
  return toned(-1, `most service ends${toneOf(gain) ? `, the rest ${gainInWords(gain)}` : ""}`);
}

function showGain({ figures }) {
  const gain = figures.gain_percent;
  const stranded = figures.trips_losing_service_share;
  const minutes = against(figures, "minutes", minutesFormat(figures), " minutes from door to door");
  const jobs = against(figures, "jobs_45_min", whole, " jobs are within 45 minutes");
  const riders = ({ riders_percent: change }) => (toneOf(change) ? `, ${moreOrLess(change, "more", "fewer")} riders` : "");
  showCard(byId("verdict"), toneOf(gain) === "worse" ? "What is lost" : "What is gained",
    capitalised(gainInWords(gain)), toneOf(gain),
    stranded >= MANY_LOST_TRIPS &&
      html("strong", { class: "worse" }, `This leaves out the ${percent(stranded)} of trips that lose their service.`),
    minutes && `The average trip takes ${minutes}.`,
    ridersInWords(figures),
    dateByDate(figures, (date) => [outcomeOf(date), riders(date)]),
    figures.quicker_share >= 0.05 && `${percent(figures.quicker_share)} of trips are over five minutes quicker.`,
    jobs && `On average ${jobs}.`);
}

function showCost({ figures }) {
  const changeOf = ({ cost, cost_today: today }) => percentChange(today, cost);
  const change = changeOf(figures);
  const isSame = isKnown(change) && !rounded(change, 1);
  const isMean = isAveraged(figures);
  const headline = isSame ? "No change"
    : [moreOrLess(change, "more", "less"), unit(isMean ? "to run on an average day" : "to run")];
  const buses = against(figures, "buses", brief, figures.buses === 1 ? " bus" : " buses");
  const hours = against(figures, "vehicle_hours", figures.vehicle_hours < 100 ? tenths : whole, " hours");
  const km = against(figures, "vehicle_km", whole, " km");
  const cost = against(figures, "cost", whole, "");
  showCard(byId("cost"), "What it costs", isKnown(figures.cost) ? headline : "Not priced", toneOf(-change),
    dateByDate(figures, (date) => moreOrLess(changeOf(date), "more", "less")),
    buses && `${isMean ? "On its busiest day it" : "It"} needs ${buses}.`,
    hours && `${capitalised(spanInWords(figures))} they work ${hours}.`,
    km && `They drive ${km}.`,
    cost && `At the assumed prices, that costs ${cost}.`);
}

/** A sentence on the group that fares worst, if there are groups besides everyone. */
function onTheWorstGroup({ groups = [] }) {
  const others = groups.slice(1).filter((group) => isKnown(group.gain_percent));
  const [worst] = others.sort((a, b) => a.gain_percent - b.gain_percent);
  if (!worst || [groups[0], ...others].every((group) => !toneOf(group.gain_percent))) return "";
  const isWorseOff = rounded(worst.gain_percent, 1) < rounded(groups[0].gain_percent, 1);
  if (!isWorseOff) return "No group fares worse than everyone does.";
  const name = `“${groupName(worst)}”`;
  const opening = toneOf(worst.gain_percent) === "worse"
    ? `The group that fares worst is ${name}: ` : `No group is slower on average. ${name} gains least: `;
  return [opening, toned(worst.gain_percent, gainInWords(worst.gain_percent)), "."];
}

/** Many a lost stop has another across the street, which the bare count would not tell. */
function onTheLostStops(change) {
  if (!data.unitsPerKm || !change.lostStops.size) return "";
  const walks = [...change.lostStops].map((stop) => inMetres(change.nearestServed(stop)?.distance ?? Infinity));
  const far = walks.filter((walk) => walk > LONG_WALK_M).length;
  if (walks.length === 1) return isKnown(walks[0]) ? ` The next is ${metres(walks[0])} away.` : "";
  if (!far) return ` Each has another within ${LONG_WALK_M} m.`;
  return ` ${far === walks.length ? "All" : whole(far)} of them ${far > 1 ? "have" : "has"} no other within ${LONG_WALK_M} m.`;
}

function onTheWalk({ groups: [everyone] = [] }) {
  const isLonger = everyone && rounded(everyone.stop_m - everyone.stop_m_today, 0) > 0;
  return isLonger && `The nearest stop is on average ${against(everyone, "stop_m", whole, " m away")}.`;
}

/** Sentences on the dates and periods that lose all or most of their service. */
function onServiceEnded({ dates = [], periods }) {
  const nameOf = (date) => (dates.length > 1 ? weekdayOf(date.date) : "The day as a whole");
  return ["all", "most"].flatMap((amount) => {
    const days = periods.length > 1 ? dates.filter((date) => serviceLost(date) === amount) : [];
    const isApart = (period) => !days.some(({ date }) => date === period.date);
    const hours = periods.filter((period) => serviceLost(period) === amount && isApart(period));
    const names = [...days.map(nameOf), ...hours.map(({ name }) => unbroken(name))];
    const loses = names.length > 1 ? ` lose ${amount} of their` : ` loses ${amount} of its`;
    return names.length ? [html("strong", { class: "worse" }, ...listed(names), `${loses} bus service.`)] : [];
  });
}

/** The greatest harm is the headline, and what is not harmed comes last. */
function showLosers(change) {
  const { figures, design: { metrics } } = change;
  const { residents_further: further, residents_lost: cutOff } = { ...metrics, ...figures };
  const sometimes = figures.periods.length > 1 ? ", in the period that loses most" : "";
  const lost = change.lostStops.size || (metrics.stops_lost ?? 0);
  const stranded = figures.trips_losing_service_share ?? 0;
  // Earlier releases measured only how long trips feel, with their penalties for changing.
  const slower = figures.slower_share ?? metrics.worse_share ?? 0;
  const takeLonger = `trips ${isKnown(figures.slower_share) ? "take" : "feel"} over five minutes longer`;
  const areImpossible = "of trips can no longer be made within two hours";
  const loseService = `${lost > 1 ? "lose" : "loses"} all service`;
  const ended = onServiceEnded(figures);
  const isSlower = (period) => toneOf(period.gain_percent) === "worse" && !serviceLost(period);
  const slowerPeriods = figures.periods.length > 1 ? figures.periods.filter(isSlower) : [];
  const harms = {
    stranded: stranded >= 0.05 && (ended.length > 0 || LOST_TRIP_WEIGHT * stranded >= slower) &&
      [percent(stranded), unit(areImpossible)],
    ended: ended.length > 0 && "Service is cut",
    slower: slower >= 0.05 && [percent(slower), unit(`of ${takeLonger}`)],
    stops: lost > 0 && [counted(lost, "stop"), unit(loseService)],
  };
  const greatest = Object.keys(harms).find((harm) => harms[harm]);
  const isUnchanged = [...change.fates.values()].every((fate) => fate === "kept" || fate === "unjudged");
  showCard(byId("losers"), "Who loses", harms[greatest] ?? (isUnchanged ? "Nobody" : "Few lose much"),
    greatest ? "worse" : "",
    ...ended,
    greatest !== "stranded" && stranded > 0.0005 && `${capitalised(share(stranded))} ${areImpossible}.`,
    lost > 0 && [link(counted(lost, "stop"), () => goTo(byId("lost"))), ` ${loseService}.`, onTheLostStops(change)],
    greatest !== "slower" && slower > 0.0005 && `${capitalised(share(slower))} of ${takeLonger}.`,
    onTheWalk(figures),
    further >= 0.5 && `${whole(further)} residents walk over 200 m further to a stop` +
      `${cutOff >= 0.5 ? ` and ${whole(cutOff)} are left with none in walking distance` : ""}${sometimes}.`,
    further < 0.5 && cutOff >= 0.5 && `${whole(cutOff)} residents are left with no stop in walking distance${sometimes}.`,
    slowerPeriods.length > 0 &&
      ["Trips are slower than today in ", ...listed(slowerPeriods.map(({ name }) => unbroken(name))), "."],
    onTheWorstGroup(figures),
    slower <= 0.0005 && `No ${takeLonger}.`,
    !lost && !ended.length && "No stop loses all its service.");
}

/** A sentence on some lines, which names them if they are few. */
function onSomeLines(lines, one, many) {
  if (!lines.length) return "";
  if (lines.length > LINES_NAMED) return `${counted(lines.length, "line")} ${many}.`;
  const links = listed(lines.toSorted(byNumber).map((line) => lineLink(line, choose)));
  return lines.length > 1 ? ["Lines ", ...links, ` ${many}.`] : ["Line ", ...links, ` ${one}.`];
}

function showChanges(change) {
  const having = (network, ...fates) => network.lines.filter((line) => fates.includes(change.fateOf(line)));
  const today = (...fates) => having(change.today, ...fates);
  const added = having(change.proposal, "new");
  const kept = today("kept").length;
  const changed = change.today.lines.length - kept;
  const andNew = added.length ? `, with ${counted(added.length, "new line")}` : "";
  const headline = changed ? [`${whole(changed)} of ${whole(changed + kept)}`, unit(`lines change${andNew}`)]
    : added.length ? counted(added.length, "new line") : "No line changes";
  showCard(byId("changes"), "How much changes", headline, "",
    onSomeLines(today("closed", "replaced"), "closes", "close"),
    onSomeLines(today("cut"), "no longer runs at some times", "no longer run at some times"),
    onSomeLines(today("rerouted"), "takes another route", "take another route"),
    onSomeLines(today("less"), "runs less often", "run less often"),
    onSomeLines(today("more"), "runs more often", "run more often"),
    onSomeLines(today("retimed", "mixed", "span"),
      "keeps its route, with a new timetable", "keep their route, with a new timetable"),
    onSomeLines(today("renumbered"), "gets another number", "get another number"),
    onSomeLines(added, "is new", "are new"),
    kept > 0 && `${counted(kept, "line")} ${kept > 1 ? "stay as they are" : "stays as it is"}.`);
}

function onTheCounts({ withheld, withheld_by_route: byLine, matched }) {
  const unchecked = "No passenger counts were given, so nothing shows that the model's riders are today's.";
  if (!matched) return ["not checked against counts", unchecked];
  const untested = "The model is fitted to passenger counts, but there were too few to test it on.";
  if (!withheld) return ["fitted to counts but not tested", untested];
  const lines = byLine ? ` Summed by line, it did so for ${whole(byLine.within_25_share)}%.` : "";
  const caution = withheld.within_25_share < 50 ? " So do not rely on the riders of any one stop or line." : "";
  return ["tested against counts", `Of ${whole(withheld.counts)} passenger counts that were kept from the model, ` +
    `it came within a quarter of the true number for ${whole(withheld.within_25_share)}%.${lines}${caution}`];
}

function onOverfullLines({ figures, proposal }) {
  const lines = present((figures.overfull_lines ?? []).map((number) => proposal.byNumber.get(number)));
  const fault = "far more modelled riders than the buses hold, so riders there are overstated";
  return onSomeLines(lines, `has ${fault}`, `have ${fault}`);
}

function showTrust(change) {
  const { figures, design: { gain } } = change;
  const [checked, onCounts] = onTheCounts(data.fit);
  const gains = gain?.other_demands && [gain.percent, ...Object.values(gain.other_demands)].filter(Number.isFinite);
  const compared = figures.trips_compared_share;
  showCard(byId("trust").firstElementChild, "How far to trust it", ["An estimate,", unit(checked)], "",
    "Every figure comes from a model of how people travel, not from a trial or a survey.",
    onCounts,
    (figures.is_searched || data.search?.isSearched) &&
      "A search fitted this design to the modelled demand, so its riders are likely overstated.",
    onOverfullLines(change),
    gains?.some(toneOf) &&
      `If people travel in other plausible ways, the result is ${rangeInWords(gains, "quicker", "slower")}.`,
    compared < 99.5 && `Times are for the ${whole(compared)}% of trips that both networks serve within two hours.`);
}

function showLimits({ design: { violations } }) {
  const names = Object.keys(violations).map((name) => own(LIMITS, name) ?? name.replaceAll("_", " "));
  byId("limits").hidden = !names.length;
  // Routes that were only scored are held to a search's limits, which their author may not have set.
  const limits = data.search?.isSearched === false ? "that a search would keep" : "that were set for it";
  refill(byId("limits"), html("strong", {}, `This proposal breaks the limits ${limits}`), ", on ", ...listed(names), ".");
}

function showScope({ figures }) {
  const dates = figures.dates ?? data.dates.map(({ date, window }) => ({ date, window: windowInWords(window) }));
  const when = dates.filter(({ date }) => date).map(({ date, window }) =>
    `${dateInWords(date)}, ${window.replace("-", " to ")}`);
  const count = data.search?.solutionCount;
  refill(byId("scope"),
    `A proposal set against today's network${when.length ? `, for ${when.join(" and ")}` : ""}. `,
    ...(count > 1
      ? ["It is ", link(`one of ${whole(count)} proposals`, () => goTo(byId("solutions"))), " that were found."] : []));
}

/** A phone has no room for all the cards at once, so their headlines come first. */
function showInBrief() {
  const entry = (headline) => [
    html("dt", {}, headline.previousSibling.textContent),
    html("dd", { class: headline.className.replace("headline", "") }, headline.textContent),
  ];
  refill(byId("in-brief"), ...[...byId("answers").querySelectorAll(".headline")].flatMap(entry));
}

function showBoard(change) {
  for (const show of [showScope, showLimits, showGain, showCost, showLosers, showChanges, showTrust]) show(change);
  showInBrief();
}
