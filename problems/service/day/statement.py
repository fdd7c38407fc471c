"""What periods add to the formal statement of `service`."""

from dataclasses import replace
from functools import partial

from transitopt.problems.service.parameters import OF_A_DAY, ServiceParameters
from transitopt.problems.statement import Statement, Term, cite_keys


def through_periods(statement: Statement, parameters: ServiceParameters) -> Statement:
    """Return the statement of one window, made to hold in each period of a day or a week."""
    keys = partial(cite_keys, parameters)
    periods = Term(
        "The periods, each with its own trips and running times. The model and the constraints on "
        "routes, coverage and loads hold in each.",
        "p",
    )
    hours = Term(f"The hours in a year that period p stands for {keys('days_a_year')}.", "a_p")
    headways = Term("Each route's headway in each period, or none.", "h_{rp}")
    pulses = Term(
        "Changed routes meet the pulses of the hubs at which they call, where a change waits as "
        f"the timetable says if that beats half a headway {keys('keep_pulses', 'pulses')}."
    )
    objectives = {
        "average_travel_time": Term(
            "Perceived minutes from door to door, over the trips of all periods. The search also "
            f"favours the hours that gain least {keys('protect_hours')}. Less is better.",
            r"\sum_p a_p \sum_{i,j} d_{ijp} c_{ijp} / \sum_p a_p D_p",
        ),
        "daily_hours": Term("The annual hours over the days of a year. Less is better."),
    }
    metrics = {
        "fleet": Term("The fewest buses that can drive the busiest date's trips.", "F"),
        "vehicle_hours": Term(
            "In the mean hour of the periods, with layovers.", r"H = \sum_p a_p H_p / \sum_p a_p"
        ),
        "annual_hours": Term("With the trips outside the periods.", r"\sum_p a_p H_p + H_0"),
        "annual_cost": Term("Of a year's hours and km, at assumed prices."),
    }
    constraints = {
        "annual_cost": Term(
            f"The money suffices. Hours a day or a year limit H {keys(*OF_A_DAY)}.",
            kept_by="penalty",
        ),
        "lines_at_hubs": Term(
            "In each period, a hub keeps three routes, or as many as it has today if fewer.",
            kept_by="penalty",
        ),
        "span_gaps": Term(
            "A route has no gap, but for one between the two peaks or one that it has today.",
            kept_by="encoding",
        ),
    }
    routes = {name: term for name, term in statement.variables.items() if name != "buses"}
    model = {name: term for name, term in statement.model.items() if name != "headway"}
    return replace(
        statement,
        sets={**statement.sets, "periods": periods},
        symbols={**statement.symbols, "period_hours": hours},
        variables={**routes, "headways": headways},
        encoding="A tuple of routes, each with its headways. Frozen and fixed lines are added.",
        model={**model, "pulses": pulses},
        objectives=objectives,
        metrics={**statement.metrics, **metrics},
        constraints={**statement.constraints, **constraints},
    )
