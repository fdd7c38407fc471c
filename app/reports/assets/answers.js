// The first screen: whether the model reproduces today, what is gained, and who loses.

function showVerdict({ gain, metrics, coveragePrice, number }) {
  const holder = document.getElementById("verdict");
  const heading = html("h2", {}, `What solution ${number} gains and costs`);
  if (!gain) return holder.replaceChildren(heading, html("p", {}, "It is today's network."));
  const today = data.existing.metrics;
  const others = [gain.percent, ...Object.values(gain.other_demands)];
  const percent = (value) => `${figure(value, 1)}%`;
  const both = (name, decimals) =>
    name in metrics && `${figure(today[name], decimals)} → ${figure(metrics[name], decimals)}`;
  const count = (name) => name in metrics && figure(metrics[name], 0);
  const rows = [
    ["Trips that lose their service", "trips_losing_service_share" in gain && percent(gain.trips_losing_service_share)],
    ["By new frequencies alone", percent(gain.by_frequencies)],
    ["Added by this design", `${figure(gain.by_lines, 1)} points`],
    ["Under other plausible demand", extent(others).map(percent).join(" to ")],
    ["Perceived minutes, with penalties", both("average_travel_time", 1)],
    ["Trips that feel over 5 min longer", percent(metrics.worse_share)],
    ["Stops that lose all service", count("stops_lost")],
    ["Residents left without a stop", count("residents_lost")],
    ["Residents who walk 200 m further", count("residents_further")],
    ["Price of protecting coverage", coveragePrice !== null && `${figure(coveragePrice, 1)} points or more`],
    ["Jobs within 45 minutes", both("jobs_45_min", 0)],
    ["Load of the fullest line, to its capacity", both("crowded_load_factor", 2)],
    ["Buses", both("fleet", 1)],
    ["Vehicle-hours an hour", both("vehicle_hours", 1)],
    ["Operating cost an hour", both("operating_cost", 0)],
  ];
  const [kind, word] = gain.percent >= 0 ? ["better", "quicker"] : ["worse", "slower"];
  holder.replaceChildren(
    heading,
    html("p", { class: `headline ${kind}` }, `${percent(Math.abs(gain.percent))} ${word}`),
    html("p", {}, `Door to door, by the clock: ${figure(gain.minutes_before, 1)} → ` +
      `${figure(gain.minutes_after, 1)} minutes, on the ${figure(gain.trips_compared_share, 0)}% ` +
      "of trips that both networks serve."),
    html("table", {}, ...rows.filter(([, value]) => value).map((cells) => row("td", cells))),
  );
}

/** Counted against modelled, on square-root scales so that small counts show. */
function drawScatter(holder, points) {
  const most = Math.max(...points.flat()) || 1;
  const [x, y] = [(v) => 46 + 290 * Math.sqrt(v / most), (v) => 240 - 230 * Math.sqrt(v / most)];
  const ticks = [0, ...new Set([most / 50, most / 10, most / 2.5].map(roundStep))];
  const text = (words, at) => svg("text", { "text-anchor": "middle", ...at }, words);
  holder.append(svg("svg", { viewBox: "0 0 346 278", role: "img", "aria-label": "Counted and modelled" },
    svg("path", { class: "axes", d: `M${x(0)} ${y(most)}V${y(0)}H${x(most)}M${x(0)} ${y(0)}L${x(most)} ${y(most)}` }),
    ...ticks.flatMap((tick) => [text(figure(tick), { x: x(tick), y: 254 }), text(figure(tick), { x: 31, y: y(tick) + 4 })]),
    text("withheld counts: boardings an hour", { x: 190, y: 272 }),
    text("modelled", { transform: "translate(11 125) rotate(-90)" }),
    ...points.map(([counted, modelled]) => svg("circle", { cx: x(counted), cy: y(modelled), r: 2.2 }))));
}
