// What the page says of one line or one stop, and what it marks for it on the maps.

/** So many of the lines that take over a line's stops are named. */
const HEIRS_NAMED = 6;
/** The fates of a line after which other lines may take over its stops. */
const WITH_HEIRS = ["rerouted", "replaced", "closed"];
/** A stop with a bus this often, on average, is of use all day. One with a school run is not. */
const REGULAR_MIN = 75;
/** The map shows this far around a chosen stop. */
const AROUND_A_STOP_KM = 0.6;

function lineLink(line, choose) {
  const number = link(line.number, () => choose({ line: line.number }));
  return filled(number, { class: "link badge", style: `border-color: ${line.colour}` });
}

function lineHeadline(change, number) {
  const [before, after] = change.linesOf(number);
  const fate = FATES[change.fates.get(number) ?? (after ? "" : "unjudged")];
  if (!before && after && change.today && change.fateOf(after) === "renumbered") {
    return `Line ${number} is a new number for one of today's routes`;
  }
  if (fate === FATES.renumbered) return `Line ${number} keeps its route, as line ${change.successorOf(before).number}`;
  if (fate === FATES.cut) return `Line ${number} ${fate.words} in ${listed(periodsLost(before, after)).join("")}`;
  if (fate === FATES.rerouted) {
    const ways = { more: "more often", less: "less often", cut: "for fewer hours", span: "during other hours" };
    const often = ways[changeOfService(before, after)];
    return `Line ${number} ${fate.words}${often ? `, and runs ${often}` : ""}`;
  }
  return fate ? `Line ${number} ${fate.words}` : `Line ${number}`;
}

/** A line's service on a date, such as "62 departures from 06:00 to 21:30, about every 30 minutes". */
function dayInWords(line, day) {
  const starts = line.startsOn(day);
  if (!starts.length) return `no departures${onDate(day)}`;
  const trips = `${counted(starts.length, line.isRoundTrip ? "round trip" : "departure")}${onDate(day)}`;
  if (starts.length === 1) return `${trips} at ${clock(starts[0])}`;
  const headway = line.headwayOn(day);
  return `${trips} from ${firstAndLast(starts)}${headway ? `, about every ${whole(headway)} minutes` : ""}`;
}

/** A line's stops, and how often it runs. */
function serviceInWords(line) {
  const headway = line.cells.headway_min;
  const service = isTimetabled ? data.dates.map((_, day) => dayInWords(line, day)).join("; ")
    : headway && `every ${brief(headway)} minutes`;
  return [counted(line.stops.size, "stop"), service].filter(Boolean).join(", ");
}

/** Paragraphs on the stops that one of today's lines gives up, and on which lines then serve them. */
function onHeirs(change, number, choose) {
  const [before, after] = change.linesOf(number);
  const fate = change.fates.get(number);
  if (!WITH_HEIRS.includes(fate)) return [];
  const heirs = change.heirsOf(before);
  const named = heirs.slice(0, HEIRS_NAMED).map(({ line, count }) =>
    html("span", {}, "line ", lineLink(line, choose), ` (${counted(count, "stop")})`));
  if (heirs.length > HEIRS_NAMED) named.push(counted(heirs.length - HEIRS_NAMED, "more line"));
  const kept = [...before.stops].filter((stop) => after?.stops.has(stop)).length;
  const lost = [...before.stops].filter((stop) => change.lostStops.has(stop));
  const furthest = inMetres(extent(lost.map((stop) => change.nearestServed(stop)?.distance))[1]);
  const walk = furthest > 0
    ? ` The nearest stop with service is at most ${metres(furthest)} from ${lost.length > 1 ? "each" : "it"}.` : "";
  return [
    paragraph(
      fate === "rerouted" &&
        `It keeps ${whole(kept)} of its ${counted(before.stops.size, "stop")}, and adds ${whole(after.stops.size - kept)}. `,
      ...(heirs.length
        ? ["Its present stops are then served by ", ...listed(named), ". "] : ["No line then calls at its stops. "]),
      lost.length
        ? html("span", { class: "worse" },
          `${whole(lost.length)} of its stops ${lost.length > 1 ? "lose" : "loses"} all service.`)
        : "None of its stops loses all service.",
      walk),
  ];
}

function lineAnswer(change, number, choose) {
  const [before, after] = change.linesOf(number);
  const fate = change.fates.get(number);
  const others = change.othersOf(number);
  const successor = fate === "renumbered" ? change.successorOf(before) : after;
  const remaining = sum(change.proposal.others.get(number)?.patterns.map((pattern) => pattern.trips.length) ?? []);
  const isClosed = before && !successor;
  const isMoved = WITH_HEIRS.includes(fate);
  const said = (opening, line) => line && paragraph(html("strong", {}, opening), `${serviceInWords(line)}.`);
  const words = [
    said(fate === "kept" ? "Today and after: " : "Today: ", before),
    fate !== "kept" && said(change.today ? "After: " : "", successor),
    ...onHeirs(change, number, choose),
    fate === "renumbered" && after && paragraph(`The number ${number} goes to a different line.`),
    !before && !after && paragraph("Its trips lie outside these hours, or are too short to count as a line here."),
    isClosed && remaining > 0 && paragraph(
      `It still makes ${counted(remaining, "trip")} outside the hours that are judged, or too short to count as a line.`),
    isMoved && html("p", { class: "quiet hint" }, "On the map of the proposal, the grey band is its route of today."),
    fate === "new" && html("p", { class: "quiet hint" }, "On today's map, the grey band is where it would run."),
  ];
  const heirs = isMoved ? change.heirsOf(before).slice(0, HEIRS_NAMED) : [];
  const related = heirs.filter(({ added }) => added).map(({ line }) => line);
  const unjudged = before || after ? [] : [others];
  const shown = present([before, after, successor, ...unjudged]);
  return {
    headline: lineHeadline(change, number),
    words,
    details: (before || after) && [...lineDetails(change, number, choose), ...asItRunsToday(change, number, choose)],
    before: { focus: present([before]), ghosts: before ? [] : present([after, ...unjudged]) },
    after: { focus: present([successor]), related, ghosts: isMoved ? [before] : unjudged },
    points: shown.flatMap((line) => [...line.stops].map((stop) => stops[stop].xy)),
    margin: 25,
  };
}

function departuresFrom(network, stop, day) {
  return network.linesAt(stop).flatMap((line) => line.departuresFrom(stop, day)).sort((a, b) => a - b);
}

/** What becomes of a stop, in the words that follow its name. */
function stopFate(change, stop) {
  const after = change.proposal.linesAt(stop);
  const before = change.today?.linesAt(stop) ?? [];
  if (stops[stop].isOutside) return "lies beyond the area that is judged";
  if (change.lostStops.has(stop) || (before.length && !after.length)) return "loses all service";
  if (!after.length) return isTimetabled ? "has no service in the hours that are judged" : "has no service";
  if (!change.today) return `is served by ${counted(after.length, "line")}`;
  if (!before.length) return "gains service";
  const total = (network) => sum(data.dates.map((_, day) => departuresFrom(network, stop, day).length));
  const added = total(change.proposal) - total(change.today);
  if (added) return `keeps service, with ${added > 0 ? "more" : "fewer"} departures`;
  const numbers = (lines) => JSON.stringify(lines.map((line) => line.number));
  if (numbers(before) !== numbers(after)) return "keeps service, by other lines";
  return isTimetabled ? "keeps its lines, with as many departures" : "keeps its lines";
}

/** The lines that call at a stop in one network, and their departures. */
function callsInWords(network, stop, choose) {
  const lines = network.linesAt(stop);
  if (!lines.length) return ["no line."];
  const each = lines.map((line) => {
    const headway = line.cells.headway_min;
    const count = isTimetabled && lines.length > 1 && whole(line.departuresFrom(stop, 0).length);
    const often = isTimetabled ? count : headway && `every ${brief(headway)} min`;
    return html("span", {}, lineLink(line, choose), often ? ` (${often})` : "");
  });
  const totals = data.dates.map((_, day) => {
    const times = departuresFrom(network, stop, day);
    const span = times.length > 1 ? ` from ${firstAndLast(times)}` : "";
    return `${counted(times.length, "departure")}${onDate(day)}${span}`;
  });
  const onlyArrives = isTimetabled && data.dates.every((_, day) => !departuresFrom(network, stop, day).length);
  const opening = onlyArrives ? "arrivals only, by " : totals.length ? `${totals.join(", ")}, by ` : "";
  return [opening, lines.length > 1 ? "lines " : "line ", ...listed(each), "."];
}

/** Such as ", 240 m away", where the city's distances are known. */
const away = ({ distance }) => (data.unitsPerKm ? `, ${metres(inMetres(distance))} away` : "");

/** The nearest stop with a bus about every hour on the first date, or null without a timetable. */
function nearestRegular(change, stop) {
  if (!isTimetabled) return null;
  const [start, end] = data.dates[0].window;
  const isRegular = (other) =>
    departuresFrom(change.proposal, other, 0).length >= Math.floor((end - start) / REGULAR_MIN);
  const byDistance = change.servedStops.map((other) => ({ stop: other, distance: distanceBetween(stop, other) }));
  return byDistance.sort((a, b) => a.distance - b.distance).find((other) => isRegular(other.stop)) ?? null;
}

function stopAnswer(change, stop, choose) {
  const { name, xy, isOutside, renamed, members = [] } = stops[stop];
  const isServed = change.proposal.calling.has(stop) && !change.lostStops.has(stop);
  const nearest = isServed || isOutside ? null : change.nearestServed(stop);
  const regular = nearest && nearestRegular(change, stop);
  const instead = (opening, other) => paragraph(opening, ...stopLink(other.stop, choose),
    `${away(other)}${data.unitsPerKm ? " in a straight line" : ""}: `,
      ...callsInWords(change.proposal, other.stop, choose));
  const said = (opening, network, at) => paragraph(html("strong", {}, opening), ...callsInWords(network, at, choose));
  const words = isOutside ? [paragraph("The model does not follow buses or riders beyond the edge of the area.")] : [
    change.today && said("Today: ", change.today, stop),
    said(change.today ? "After: " : "Served by: ", change.proposal, stop),
    nearest && instead("The nearest stop with service is ", nearest),
    regular && regular.stop !== nearest.stop && instead("The nearest with about a bus an hour or more is ", regular),
    renamed && aside(`The proposal calls it ${renamed.name} (${codeOf(renamed)}).`),
    members.length > 1 && aside("It stands for these stops of the agency's: ",
      members.map((member) => `${member.name} ${codeOf(member)}`).join("; "), "."),
  ];
  const pins = (other) => (pixel) => {
    const isNearestAbove = Boolean(other) && stops[other.stop].xy[1] < xy[1];
    return present([
      other && svg("path", { class: "walk", d: outline([xy, stops[other.stop].xy]) }),
      other && pin(other.stop, pixel, "pin nearest", !isNearestAbove),
      pin(stop, pixel, "pin", isNearestAbove),
    ]);
  };
  const code = codeOf(stops[stop]);
  return {
    headline: `${code ? `${name} (${code})` : `Stop ${name}`} ${stopFate(change, stop)}`,
    words,
    before: { related: change.today?.linesAt(stop), pins: pins(null) },
    after: { related: change.proposal.linesAt(nearest?.stop ?? stop), pins: pins(nearest) },
    points: [xy, stops[nearest?.stop ?? stop].xy],
    margin: data.unitsPerKm ? AROUND_A_STOP_KM * data.unitsPerKm : Infinity,
  };
}

function showLostStops(change, choose) {
  const lost = [...change.lostStops].sort((a, b) => inNaturalOrder(stops[a].name, stops[b].name));
  const entry = (stop) => {
    const nearest = change.nearestServed(stop);
    const lines = change.today.linesAt(stop).map((line) => line.number);
    return html("li", {}, ...stopLink(stop, choose), html("span", { class: "instead" },
      lines.length > 0 &&
        html("span", { class: "hint" }, ` ${lines.length > 1 ? "Lines" : "Line"} ${lines.join(", ")}.`),
      nearest && ` Nearest: ${stops[nearest.stop].name}${away(nearest)}.`));
  };
  const opening = `${counted(lost.length, "stop")}, each with the nearest stop that keeps service.`;
  refill(byId("lost-stops"),
    paragraph(lost.length ? opening : "No stop loses all its service."),
    lost.length > 0 && html("div", { class: "scroll" }, withArrowKeys(html("ul", {}, ...lost.map(entry)))));
}
