"""The formal statement of `bottom-up`. Its paper numbers algorithms, and no equations."""

from functools import partial

from transitopt.problems.bottom_up.parameters import BottomUpParameters
from transitopt.problems.statement import Statement, Term, cite_keys, fitted_to_city, if_set


def formulate(parameters: BottomUpParameters) -> Statement:
    """Return the statement of `bottom-up` with these parameters, which may leave some unset.

    It is that of the published formulation, unless `formulation` is "fitted".
    """
    keys = partial(cite_keys, parameters)
    statement = Statement(
        title="Bottom-up design on real roads",
        source="Li, Zhao, Li and Ouyang",
        sets={
            "blocks": Term(f"Square blocks of the city {keys('block_km')}.", "i, j"),
            "terminal_pairs": Term(
                f"Pairs of terminals that roads join, far enough apart {keys('min_terminal_km')}.",
                "P",
            ),
            "boxes": Term(
                "The stops that may be waypoints, in the widened bounding box of two terminals "
                f"{keys('waypoint_stops', 'box_margin')}.",
                "W(s, e)",
            ),
        },
        symbols={
            "trips": Term("Trips from block i to block j, and their sum.", "d_{ij}, D"),
            "operation": Term(
                "The speeds of buses and of walking, and every route's headway between blocks "
                f"{keys('bus_kmh', 'walk_kmh', 'headway_min')}.",
                "v_b, v_w, H",
            ),
            "length": Term("The km of route r, as the mean of its directions.", "l_r"),
            "limits": Term(
                "Most waypoints on a route, routes, and km of route "
                f"{keys('waypoints', 'routes', 'max_line_km')}.",
                "m, K, L",
            ),
        },
        variables={
            "routes": Term(
                "Each has two terminals and up to m waypoints. The city's fixed lines also run, "
                "and count towards no limit.",
                r"r = (s, w_1, \ldots, w_m, e) \in R",
                "section II-B",
            ),
        },
        encoding=(
            "A sorted tuple of routes, each a tuple of its terminals and waypoints. Each leg takes "
            f"the quickest two-way roads, with a cost on side streets {keys('side_street_penalty')}"
            ". The route calls at every stop on its way, and a spur to a waypoint is cut off."
        ),
        model={
            "passengers": Term(
                "A trip walks a_ij km to and from the nearest blocks that a route crosses, and "
                "rides the shortest chain of blocks, b_ij km with n_ij transfers, of which at most "
                "two count. Then y_ij is 1. With no path it is 0, and the trip walks all the way.",
                r"t_{ij} = 60 a_{ij} / v_w + 60 b_{ij} / v_b + (y_{ij} + n_{ij}) H / 2",
                "Algorithms 1 to 4",
            ),
            "demand": Term("Fixed: every trip is made, and buses have room for all."),
        },
        objectives={
            "average_travel_time": Term(
                "Minutes a trip, between blocks. Less is better.",
                r"\bar{t} = \sum_{i,j} d_{ij} t_{ij} / D",
                "Algorithm 4",
            ),
        },
        metrics=_metrics(),
        constraints=_constraints(parameters),
    )
    return fitted_to_city(statement) if parameters.formulation == "fitted" else statement


def _metrics() -> dict[str, Term]:
    return {
        "access_time": Term("Minutes of walking.", r"60 \sum_{i,j} d_{ij} a_{ij} / (v_w D)"),
        "waiting_time": Term("Minutes of the first wait.", r"H \sum_{i,j} d_{ij} y_{ij} / (2 D)"),
        "riding_time": Term("Minutes of riding.", r"60 \sum_{i,j} d_{ij} b_{ij} / (v_b D)"),
        "transfer_time": Term("Minutes of later waits.", r"H \sum_{i,j} d_{ij} n_{ij} / (2 D)"),
        "no_path_share": Term(
            "Percent of trips with no path.", r"100 \sum_{i,j} d_{ij} (1 - y_{ij}) / D"
        ),
        "lines": Term("The number of routes.", "|R|"),
        "line_km": Term("Their km.", r"\sum_r l_r"),
        "exact_travel_time": Term(
            "Minutes of the quickest trip by real stops and roads, with every transfer counted.",
            source="ours",
        ),
    }


def _constraints(parameters: BottomUpParameters) -> dict[str, Term]:
    count = "There are not too many routes."
    length = "The km are capped. The repair tries to keep this by trading routes for shorter ones."
    if parameters.formulation == "fitted":
        length += if_set(parameters, "max_line_km")
    else:
        count = (
            "The repair keeps exactly K routes, or at most K if lines or an objective of your "
            "own is optimised."
        )
        if parameters.max_line_km is None:
            length += " It applies when max_line_km is set, or lines run today."
    return {
        "terminals": Term(
            "A route joins an eligible pair.", r"(s, e) \in P", "section II-B", "encoding"
        ),
        "waypoints": Term(
            "Its waypoints lie in its box.", r"w_k \in W(s, e)", "section II-B", "encoding"
        ),
        "lines": Term(count, r"|R| \leq K", "section II-B, as a limit", "repair"),
        "line_km": Term(length, r"\sum_r l_r \leq L", "ours", "penalty"),
        "todays_time": Term(
            "Trips between blocks take no longer than today, on average."
            + if_set(parameters, "keep_todays_time"),
            r"\bar{t} \leq \bar{t}_{\mathrm{today}}",
            "the paper's closing question",
            "penalty",
        ),
    }
