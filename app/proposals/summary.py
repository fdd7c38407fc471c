"""A comparison's figures as sentences, and as tables for a spreadsheet."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

from transitopt.formats.gtfs.period import named
from transitopt.models.errors import counted, listed
from transitopt.problems.service.judging import SEARCHED

Figures = Mapping[str, Any]


def headlines(figures: Figures) -> Iterator[str]:
    """Yield sentences on the gain, the riders, the cost and who loses."""
    dates = figures["dates"]
    if len(dates) > 1:
        yield f"These figures are for the average day of a year, from {len(dates)} dates."
    yield _on_time(figures)
    yield _on_riders(figures)
    yield _on_cost(figures)
    lost = len(figures["lost_stops"])
    stops = f"All service ends at {counted(lost, 'stop')}" if lost else "No stop loses all service"
    yield (
        f"Of all trips, {figures['trips_losing_service_share']:.1f}% lose their service and "
        f"{figures['slower_share']:.1f}% are over five minutes slower. "
        f"{figures['unserved_share']:.1f}% have none within two hours, against "
        f"{figures['unserved_share_today']:.1f}% today. {stops}."
    )
    for date in dates if len(dates) > 1 else ():
        yield (
            f"On {named(dt.date.fromisoformat(date['date']).toordinal())}, the gain is "
            f"{date['gain_percent']:z.1f}%, modelled riders change by "
            f"{date['riders_percent']:+z.1f}%, and it takes {date['vehicle_hours']:,.0f} "
            f"vehicle-hours against {date['vehicle_hours_today']:,.0f}."
        )
    if ended := [p["name"] for p in figures["periods"] if not p["vehicle_hours"]]:
        yield f"No bus sets out in {listed(ended, len(ended))}."
    if "jobs_45_min" in figures:
        yield (
            f"The mean resident reaches {figures['jobs_45_min']:,.0f} jobs within 45 minutes, "
            f"against {figures['jobs_45_min_today']:,.0f} today."
        )
    if overfull := figures["overfull_lines"]:
        also = " That is so today too." if {*overfull} <= {*figures["overfull_lines_today"]} else ""
        yield (
            f"Far more riders are modelled than the buses hold on {counted(len(overfull), 'line')} "
            f"({listed(overfull)}), so riders there are overstated.{also}"
        )
    if figures.get("is_searched"):
        yield SEARCHED
    for kind, rows in (("period", figures["periods"]), ("group", figures["groups"])):
        known = [row for row in rows if row["gain_percent"] is not None]
        if len(known) > 1:
            gains = (f"{row['gain_percent']:z.1f}% ({row['name']})" for row in known)
            yield f"By {kind}, the gain is {', '.join(gains)}."


def _on_time(figures: Figures) -> str:
    gain = figures["gain_percent"]
    verdict = f"a {'gain' if gain > 0 else 'loss'} of {abs(gain):.1f}%"
    return (
        f"Door to door, by the clock, the same trips in {figures['leaving']} take "
        f"{figures['minutes']:.2f} minutes against {figures['minutes_today']:.2f} today: "
        f"{verdict if round(gain, 1) else 'no change'}."
    )


def _on_riders(figures: Figures) -> str:
    ends = dict.fromkeys(f"{end:+z.1f}%" for end in figures["riders_percent_range"])
    span = f" ({' to '.join(ends)})" if len(ends) > 1 else ""
    return (
        f"Modelled riders change by {figures['riders_percent']:+z.1f}%{span}, to "
        f"{figures['riders']:,.0f} in {figures['window']}."
    )


def _on_cost(figures: Figures) -> str:
    return (
        f"It takes {figures['buses']:,.0f} buses and {figures['vehicle_hours']:,.0f} vehicle-hours "
        f"at a cost of {figures['cost']:,.0f}, against {figures['buses_today']:,.0f}, "
        f"{figures['vehicle_hours_today']:,.0f} and {figures['cost_today']:,.0f} today."
    )


def tables(figures: Figures) -> dict[str, list[dict[str, Any]]]:
    """Return the rows of each table by the name of its file."""
    whole_days = [{"name": "all periods", **date} for date in figures["dates"]]
    spans = figures["periods"] + (whole_days if len(figures["periods"]) > 1 else [])
    return {
        "compare_periods.csv": list(map(_plain_cells, spans)),
        "compare_lines.csv": [row for span in spans for row in _lines(span)],
        "compare_groups.csv": figures["groups"],
    }


def _plain_cells(span: Figures) -> dict[str, Any]:
    cells = {name: value for name, value in span.items() if not isinstance(value, dict | list)}
    cells.pop("days_a_year", None)
    low, high = span["riders_percent_range"]
    return cells | {"riders_percent_low": low, "riders_percent_high": high}


def _lines(span: Figures) -> Iterator[dict[str, Any]]:
    columns = {
        "modelled_boardings": span["route_boardings"],
        "modelled_boardings_today": span["route_boardings_today"],
        "buses": span["route_buses"],
        "buses_today": span["route_buses_today"],
    }
    for line in span["route_boardings"] | span["route_boardings_today"]:
        cells = {name: values.get(line) for name, values in columns.items()}
        yield {"period": span["name"], "date": span["date"], "line": line, **cells}
