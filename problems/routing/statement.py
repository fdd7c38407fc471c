"""The formal statement of `routing`."""

from functools import partial

from transitopt.problems.routing.parameters import RoutingParameters
from transitopt.problems.statement import Statement, Term, cite_keys


def formulate(parameters: RoutingParameters) -> Statement:
    """Return the statement of `routing` with these parameters, which may leave some unset."""
    keys = partial(cite_keys, parameters)
    return Statement(
        title="Route design with a fixed number of routes",
        source="Mandl 1980, under the rules of Mumford 2013",
        sets={
            "stops": Term("The stops that two-way links join to the demand.", r"i, j \in N"),
            "terminals": Term(
                "Stops where routes may end: all, if the city marks none or the parameter is false "
                f"{keys('terminals_only')}.",
                r"T \subseteq N",
            ),
        },
        symbols={
            "trips": Term("Trips from i to j, and their sum.", "d_{ij}, D"),
            "link_time": Term("Minutes on link a. The way back may differ.", "t_a"),
            "transfer_penalty": Term(f"Minutes for a transfer {keys('transfer_min')}.", r"\tau"),
            "route_count": Term(f"The number of routes {keys('routes')}.", "K"),
            "route_length": Term(
                f"Fewest and most stops on a route {keys('min_stops', 'max_stops')}.",
                r"s_{\min}, s_{\max}",
            ),
        },
        variables={
            "routes": Term(
                "Each route is a path along two-way links, and is run in both directions.",
                r"r = (r_1, \ldots, r_{|r|}) \in R",
            ),
        },
        encoding=(
            "A tuple of routes, each a tuple of positions in city.stops. If the repair cannot find "
            "K distinct routes within the limits, it gives up, and what is broken is penalised."
        ),
        model={
            "passengers": Term(
                "A trip takes its quickest path p over the routes, which has n(p) transfers. Of "
                "equally quick paths it takes one with fewest transfers. Nobody waits.",
                r"t_{ij} = \min_p (\sum_{a \in p} t_a + \tau n(p)), \quad n_{ij} = n(p)",
            ),
            "demand": Term("Fixed: every trip is made, whatever the routes."),
        },
        objectives={
            "average_travel_time": Term(
                "Minutes a trip, with transfer penalties. Less is better.",
                r"\sum_{i,j} d_{ij} t_{ij} / D",
            ),
            "total_route_time": Term(
                "Minutes of all routes, in the direction written. Less is better.",
                r"\sum_{r \in R} \sum_{a \in r} t_a",
            ),
        },
        metrics={
            "d0": Term("Percent of trips with no transfer. More is better.", _share("= 0")),
            "d1": Term("Percent with one transfer.", _share("= 1")),
            "d2": Term("Percent with two transfers.", _share("= 2")),
            "dun": Term("Percent with more, or with no path.", _share("> 2")),
        },
        constraints={
            "route_count": Term("The number of routes is fixed.", "|R| = K", kept_by="repair"),
            "route_length": Term(
                "No route has too few or too many stops.",
                r"s_{\min} \leq |r| \leq s_{\max}",
                kept_by="repair",
            ),
            "repeated_stops": Term(
                "No route calls at a stop twice.",
                r"r_k \neq r_l \quad \forall k \neq l",
                kept_by="repair",
            ),
            "repeated_routes": Term(
                "No two routes are the same, in either direction.",
                r"r \neq r'",
                kept_by="repair",
            ),
            "ends_off_terminals": Term(
                "Routes end at terminals.", r"r_1, r_{|r|} \in T", kept_by="repair"
            ),
            "unconnected_stops": Term(
                "The routes serve and connect all stops. The repair tries for a limited number of "
                "moves, and the penalty counts the stops that it leaves out.",
                r"t_{ij} < \infty \quad \forall i, j \in N",
                kept_by="penalty",
            ),
            "trips_without_path": Term(
                "The passenger model finds a path for each trip that is made between connected "
                "stops. The built-in one always does.",
                r"t_{ij} < \infty \quad \forall d_{ij} > 0",
                kept_by="penalty",
            ),
        },
    )


def _share(transfers: str) -> str:
    return rf"100 \sum_{{i,j}} d_{{ij}} \mathbf{{1}}[n_{{ij}} {transfers}] / D"
