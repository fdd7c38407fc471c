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
  span_gaps: "gaps in a line's day",
  lines_at_hubs: "lines that meet at hubs",
};

const LONG_WALK_M = 400;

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

/** The time to which the comparison's amounts refer, such as "from 06:00 to 22:00". */
function spanInWords(figures) {
  if (figures.is_hourly) return "in an average hour";
  const day = figures.dates.length > 1 ? `on a ${weekdayOf(figures.date)} ` : "";
  return `${day}from ${figures.window.replace("-", " to ")}`;
}

/** A range of changes in words, such as "1.0% to 3.0% more" or "1.0% fewer to 2.0% more". */
function rangeInWords(range, more, less) {
  const [low, high] = extent(range).map((change) => rounded(change, 1));
  if (low === high) return moreOrLess(low, more, less);
  if (low > 0) return `${percent(low)} to ${percent(high)} ${more}`;
  if (high < 0) return `${percent(-high)} to ${percent(-low)} ${less}`;
  return `${moreOrLess(low, more, less)} to ${moreOrLess(high, more, less)}`;
}

function ridersInWords({ riders_percent: change, riders_percent_range: range }) {
  if (!isKnown(change)) return "";
  const isNone = [change, ...(range ?? [])].every((value) => !rounded(value, 1));
  const bounds = range && !isNone ? ` (range: ${rangeInWords(range, "more", "fewer")})` : "";
  return ["Riders, as modelled: ", html("strong", { class: toneOf(change) }, moreOrLess(change, "more", "fewer")),
    `${bounds}.`];
}

function showGain({ figures }) {
  const gain = figures.gain_percent;
  const minutes = against(figures, "minutes", tenths, " minutes from door to door");
  const jobs = against(figures, "jobs_45_min", whole, " jobs are within 45 minutes");
  showCard(byId("verdict"), toneOf(gain) === "worse" ? "What is lost" : "What is gained",
    capitalised(gainInWords(gain)), toneOf(gain),
    minutes && `The average trip takes ${minutes}.`,
    ridersInWords(figures),
    figures.quicker_share >= 0.05 && `${percent(figures.quicker_share)} of trips are over five minutes quicker.`,
    jobs && `On average ${jobs}.`);
}

function showCost({ figures }) {
  const change = percentChange(figures.cost_today, figures.cost);
  const isSame = isKnown(change) && !rounded(change, 1);
  const headline = isSame ? "No change" : [moreOrLess(change, "more", "less"), unit("to run")];
  const buses = against(figures, "buses", brief, figures.buses === 1 ? " bus" : " buses");
  const hours = against(figures, "vehicle_hours", figures.vehicle_hours < 100 ? tenths : whole, " hours");
  const km = against(figures, "vehicle_km", whole, " km");
  const cost = against(figures, "cost", whole, "");
  showCard(byId("cost"), "What it costs", isKnown(figures.cost) ? headline : "Not priced", toneOf(-change),
    buses && `It needs ${buses}.`,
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
  return [`The group that fares worst is “${groupName(worst)}”: `,
    toned(worst.gain_percent, gainInWords(worst.gain_percent)), "."];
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

function showLosers(change) {
  const { figures, design: { metrics } } = change;
  const lost = change.lostStops.size || (metrics.stops_lost ?? 0);
  const stranded = figures.trips_losing_service_share;
  // Earlier releases measured only how long trips feel, with their penalties for changing.
  const slower = figures.slower_share ?? metrics.worse_share ?? 0;
  const verb = isKnown(figures.slower_share) ? "take" : "feel";
  const slowerPeriods = figures.periods.length > 1
    ? figures.periods.filter((period) => toneOf(period.gain_percent) === "worse") : [];
  const isAny = slower >= 0.05;
  const loseService = `${lost > 1 ? "lose" : "loses"} all service`;
  let headline = "Few lose much";
  if (isAny) headline = [percent(slower), unit(`of trips ${verb} over five minutes longer`)];
  else if (lost) headline = [counted(lost, "stop"), unit(loseService)];
  else if ([...change.fates.values()].every((fate) => fate === "kept" || fate === "unjudged")) headline = "Nobody";
  showCard(byId("losers"), "Who loses", headline, isAny || lost ? "worse" : "",
    !isAny && `${slower > 0.0005 ? "Under 0.1% of" : "No"} trips ${verb} over five minutes longer.`,
    lost ? [link(counted(lost, "stop"), () => goTo(byId("lost"))), ` ${loseService}.`, onTheLostStops(change)]
      : "No stop loses all its service.",
    stranded > 0.0005 && `${capitalised(share(stranded))} of trips can no longer be made within two hours.`,
    onTheWalk(figures),
    metrics.residents_further >= 0.5 &&
      `${whole(metrics.residents_further)} residents walk over 200 m further to a stop.`,
    metrics.residents_lost >= 0.5 &&
      `${whole(metrics.residents_lost)} residents are left with no stop in walking distance.`,
    slowerPeriods.length > 0 &&
      ["Trips are slower than today in ", ...listed(slowerPeriods.map(({ name }) => unbroken(name))), "."],
    onTheWorstGroup(figures));
}

function showChanges(change) {
  const count = (lines, group) => lines.filter((line) => FATES[change.fateOf(line)].group === group).length;
  const today = change.today.lines;
  const added = count(change.proposal.lines, "new");
  const changed = today.length - count(today, "kept");
  const said = (size, one, many) => size > 0 && `${counted(size, "line")} ${size > 1 ? many : one}.`;
  const headline = changed ? [`${whole(changed)} of ${whole(today.length)}`, unit("lines change")]
    : added ? counted(added, "new line") : "No line changes";
  showCard(byId("changes"), "How much changes", headline, "",
    said(count(today, "closed"), "closes", "close"),
    said(count(today, "rerouted"), "takes another route", "take another route"),
    said(count(today, "retimed"), "keeps its route, with a new timetable", "keep their route, with a new timetable"),
    said(count(today, "renumbered"), "gets another number", "get another number"),
    changed > 0 && said(added, "is new", "are new"),
    said(count(today, "kept"), "stays as it is", "stay as they are"));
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

function showTrust({ figures, design: { gain } }) {
  const [checked, onCounts] = onTheCounts(data.fit);
  const gains = gain?.other_demands && [gain.percent, ...Object.values(gain.other_demands)].filter(Number.isFinite);
  const compared = figures.trips_compared_share;
  showCard(byId("trust").firstElementChild, "How far to trust it", ["An estimate,", unit(checked)], "",
    "Every figure comes from a model of how people travel, not from a trial or a survey.",
    onCounts,
    gains?.some(toneOf) &&
      `If people travel in other plausible ways, the result is ${rangeInWords(gains, "quicker", "slower")}.`,
    compared < 99.5 && `Times are for the ${whole(compared)}% of trips that both networks serve within two hours.`);
}

function showLimits({ design: { violations } }) {
  const names = Object.keys(violations).map((name) => own(LIMITS, name) ?? name.replaceAll("_", " "));
  byId("limits").hidden = !names.length;
  refill(byId("limits"), html("strong", {}, "This proposal breaks the limits that were set for it"), ", on ",
    ...listed(names), ".");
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
