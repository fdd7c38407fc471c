"""A comparison's figures as sentences, and as tables for a spreadsheet."""

from collections.abc import Iterator, Mapping
from typing import Any

from transitopt.models.errors import counted

Figures = Mapping[str, Any]


def headlines(figures: Figures) -> Iterator[str]:
    """Yield sentences on the gain, the riders, the cost and who loses."""
    gain = figures["gain_percent"]
    verdict = f"a {'gain' if gain > 0 else 'loss'} of {abs(gain):.1f}%"
    yield (
        f"Door to door, by the clock, the same trips in {figures['leaving']} take "
        f"{figures['minutes']:.1f} minutes against {figures['minutes_today']:.1f} today: "
        f"{verdict if round(gain, 1) else 'no change'}."
    )
    low, high = figures["riders_percent_range"]
    yield (
        f"Modelled riders change by {figures['riders_percent']:+z.1f}% ({low:+z.1f}% to "
        f"{high:+z.1f}%), to {figures['riders']:,.0f} in {figures['window']}."
    )
    yield (
        f"It takes {figures['buses']:,.0f} buses and {figures['vehicle_hours']:,.0f} vehicle-hours "
        f"at a cost of {figures['cost']:,.0f}, against {figures['buses_today']:,.0f}, "
        f"{figures['vehicle_hours_today']:,.0f} and {figures['cost_today']:,.0f} today."
    )
    yield (
        f"Of all trips, {figures['slower_share']:.1f}% are over five minutes slower and "
        f"{figures['trips_losing_service_share']:.1f}% lose their service. "
        f"{figures['unserved_share']:.1f}% have none within two hours, against "
        f"{figures['unserved_share_today']:.1f}% today. All service ends at "
        f"{counted(len(figures['lost_stops']), 'stop')}."
    )
    if "jobs_45_min" in figures:
        yield (
            f"The mean resident reaches {figures['jobs_45_min']:,.0f} jobs within 45 minutes, "
            f"against {figures['jobs_45_min_today']:,.0f} today."
        )
    for kind, rows in (("period", figures["periods"]), ("group", figures["groups"])):
        known = [row for row in rows if row["gain_percent"] is not None]
        if len(known) > 1:
            gains = (f"{row['gain_percent']:z.1f}% ({row['name']})" for row in known)
            yield f"By {kind}, the gain is {', '.join(gains)}."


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
