// Every metric of a search's solution beside the existing network's, and any broken limit.

function showMetrics(design) {
  // The existing network's own clock time has trips that this design may not serve.
  const sameTrips = isKnown(design.figures?.minutes_today) && { clock_min: design.figures.minutes_today };
  const today = data.existing && { ...data.existing.metrics, ...sameTrips };
  const header = ["", ...(today ? ["existing"] : []), `solution ${design.number}`, ...(today ? ["change"] : [])];
  const rows = data.search.metrics.map((metric) => {
    const [before, after] = [today?.[metric.name], design.metrics[metric.name]];
    const cells = today ? [figure(before), figure(after), changeIn(metric, before, after)] : [figure(after)];
    const kind = data.search.objectives.includes(metric.name) ? "objective" : "";
    return filled(row("td", [metric.label, ...cells]), { class: kind });
  });
  byId("figures").replaceChildren(html("thead", {}, row("th", header)), html("tbody", {}, ...rows));
  refill(byId("remarks"),
    sameTrips && aside("Clock time is that of the trips which both networks serve. Perceived time, and the shares " +
      "that are unserved or feel worse, come from headways with penalties, and so differ from those by the clock above."),
    ...broken(`Solution ${design.number} is not feasible. It breaks`, design, "notice"),
    ...(today ? broken("The existing network breaks", data.existing, "quiet") : []),
    ...design.notes.map((note) => html("p", { class: "quiet" }, note)),
  );
}

/** Only objectives are coloured: of other metrics, the page cannot know which way is better. */
function changeIn({ name, label, maximised }, before, after) {
  if (!Number.isFinite(before) || !Number.isFinite(after)) return "";
  const difference = after - before;
  if (Math.abs(difference) < 5e-4) return "0";
  const relative = before > 0 && !label.includes("%") ? ` (${signed((100 * difference) / before, 1)}%)` : "";
  const verdict = difference > 0 === maximised ? "better" : "worse";
  return html("span", { class: data.search.objectives.includes(name) ? verdict : "" }, signed(difference) + relative);
}

function broken(opening, { violations }, kind) {
  const limits = Object.entries(violations).map(([name, size]) => `${name} by ${figure(size)}`);
  return limits.length ? [html("p", { class: kind }, `${opening} these limits: ${limits.join(", ")}.`)] : [];
}
