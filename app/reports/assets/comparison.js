// The comparison in full: today beside the proposal, for each group, each period and in all.

/** A column of "today → proposal", or nothing where a figure is missing. */
function pairColumn(title, key, format) {
  const value = (figures) => {
    const [today, now] = [figures[`${key}_today`], figures[key]];
    return isKnown(today) || isKnown(now) ? fromTo(today, now, format) : undefined;
  };
  return { title, value };
}

function singleColumn(title, key, format) {
  return { title, value: (figures) => (isKnown(figures[key]) ? format(figures[key]) : undefined) };
}

const gainColumn = {
  title: "travel time",
  value: (figures) => (isKnown(figures.gain_percent) || serviceLost(figures) ? outcomeOf(figures) : undefined),
};
const minutesColumn = {
  title: "minutes a trip",
  value: (figures) => pairColumn("", "minutes", minutesFormat(figures)).value(figures),
};
const timeColumns = [
  gainColumn,
  minutesColumn,
  singleColumn("trips over 5 min slower", "slower_share", share),
  singleColumn("trips that lose service", "trips_losing_service_share", share),
];
const jobsColumn = pairColumn("jobs within 45 min", "jobs_45_min", whole);

const GROUP_COLUMNS = [
  singleColumn("people", "people", whole),
  ...timeColumns,
  jobsColumn,
  pairColumn("metres to a stop", "stop_m", whole),
  pairColumn("% within 400 m of a stop", "near_stop_share", tenths),
  pairColumn("metres to a frequent bus", "frequent_stop_m", whole),
  pairColumn("% within 400 m of a frequent bus", "near_frequent_share", tenths),
];

function ridersWithRange(figures) {
  const change = figures.riders_percent;
  const range = ridersRange(figures);
  if (!isKnown(change)) return undefined;
  const bounds = range ? ` (${range.map((bound) => signed(bound, 1)).join(" to ")})` : "";
  return toned(change, `${signed(change, 1)}%${bounds}`);
}

const PERIOD_COLUMNS = [
  ...timeColumns,
  pairColumn("% of trips unserved", "unserved_share", tenths),
  { title: "riders, modelled (range)", value: ridersWithRange },
  pairColumn("bus hours", "vehicle_hours", whole),
  pairColumn("buses", "buses", brief),
  pairColumn("cost", "cost", whole),
  jobsColumn,
];

/** A row for each of some named sets of figures, without the columns that none of them has. */
function figureTable(title, named, columns) {
  const used = columns.filter(({ value }) => named.some(([, figures]) => value(figures) !== undefined));
  const rows = named.map(([name, figures]) => [name, ...used.map(({ value }) => value(figures) ?? "–")]);
  return table({ class: "wide" }, [title, ...used.map((column) => column.title)], rows);
}

function showGroups({ figures: { groups = [] } }) {
  byId("groups").hidden = !groups.length;
  refill(byId("groups"),
    html("h3", {}, "By group of residents"),
    figureTable("group", groups.map((group) => [groupName(group), group]), GROUP_COLUMNS),
    aside("Arrows lead from today to the proposal. A frequent bus comes every 15 minutes or more often.",
      groups.length === 1 && " The zones name no groups of residents, so none is shown apart."));
}

function showPeriods({ figures: { periods, dates = [] } }) {
  byId("periods").hidden = periods.length < 2;
  const days = dates.map((date) => [dates.length > 1 ? `All ${weekdayOf(date.date)}` : "All periods", date]);
  refill(byId("periods"),
    html("h3", {}, "Period by period"),
    figureTable("period", [...periods.map((period) => [unbroken(period.name), period]), ...days], PERIOD_COLUMNS));
}

/** The amounts of each date in a column of its own, if there are several. */
function datesTable(figures) {
  const dates = severalDates(figures);
  const amounts = [
    singleColumn("Days a year", "days_a_year", brief),
    pairColumn("Riders, modelled", "riders", whole),
    pairColumn("Buses", "buses", brief),
    pairColumn("Bus hours", "vehicle_hours", whole),
    pairColumn("Bus kilometres", "vehicle_km", whole),
    pairColumn("Cost", "cost", whole),
  ];
  const rows = amounts.map(({ title, value }) => [title, ...dates.map((date) => value(date) ?? "–")]);
  return dates.length > 0 && table({ id: "dates" }, ["date by date", ...dates.map(({ date }) => weekdayOf(date))], rows);
}

function showTotals({ figures, design: { gain, metrics, coveragePrice } }) {
  const both = (title, key, format) =>
    isKnown(figures[key]) && [title, format(figures[`${key}_today`]), format(figures[key])];
  const after = (title, value, format) => isKnown(value) && [title, "", format(value)];
  const points = (value) => `${tenths(value)} points`;
  const load = (design) => figure(design.metrics.crowded_load_factor, 2);
  const range = ridersRange(figures)?.map((change) => whole(figures.riders_today * (1 + change / 100)));
  const rows = [
    both("Minutes a trip, door to door", "minutes", minutesFormat(figures)),
    after("Trips over five minutes quicker", figures.quicker_share, share),
    after("Trips over five minutes slower", figures.slower_share, share),
    both("Trips with no service within two hours", "unserved_share", share),
    after("Trips that lose their service", figures.trips_losing_service_share, share),
    both("Riders, modelled", "riders", whole),
    range && ["Range of that forecast", "", range.join(" to ")],
    both("Jobs within 45 minutes", "jobs_45_min", whole),
    both(isAveraged(figures) ? "Buses, on the busiest day" : "Buses", "buses", brief),
    both("Bus hours, with layovers", "vehicle_hours", tenths),
    both("Bus kilometres", "vehicle_km", whole),
    both("Cost, at the assumed prices", "cost", whole),
    isKnown(metrics.crowded_load_factor) &&
      ["Load of the fullest line, to its capacity", load(data.existing), load({ metrics })],
    after("Gain by new frequencies alone", gain?.by_frequencies, percent),
    after("Gain that this design adds", gain?.by_lines, points),
    after("Least gain given up to protect coverage", coveragePrice, points),
  ];
  refill(byId("totals"),
    html("h3", {}, "Today and the proposal"),
    table({}, ["", "today", "proposal"], rows.filter(Boolean)),
    aside(`Amounts are for the service ${spanInWords(figures)}.`),
    datesTable(figures));
}

/** Counted against modelled, on square-root scales so that small counts show. */
function drawScatter(holder, points) {
  const most = extent(points.flat())[1] || 1;
  const x = (value) => 46 + 290 * Math.sqrt(value / most);
  const y = (value) => 240 - 230 * Math.sqrt(value / most);
  const ticks = [0, ...new Set([most / 50, most / 10, most / 2.5].map(roundStep))];
  const text = (words, at) => svg("text", { "text-anchor": "middle", ...at }, words);
  holder.append(svg("svg", { viewBox: "0 0 346 278", role: "img", "aria-label": "Counted and modelled" },
    svg("path", { class: "axes", d: `M${x(0)} ${y(most)}V${y(0)}H${x(most)}M${x(0)} ${y(0)}L${x(most)} ${y(most)}` }),
    ...ticks.flatMap((tick) =>
      [text(figure(tick), { x: x(tick), y: 254 }), text(figure(tick), { x: 31, y: y(tick) + 4 })]),
    text("withheld counts: boardings an hour", { x: 190, y: 272 }),
    text("modelled", { transform: "translate(11 125) rotate(-90)" }),
    ...points.map(([count, modelled]) => svg("circle", { cx: x(count), cy: y(modelled), r: 2.2 }))));
}
