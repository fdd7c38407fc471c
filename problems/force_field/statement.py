"""The formal statement of `force-field`, with the equation numbers of Chen et al. (2022)."""

from dataclasses import replace
from functools import partial

from transitopt.problems.force_field.parameters import ForceFieldParameters
from transitopt.problems.statement import Statement, Term, cite_keys, fitted_to_city

_ROUTE_LOADS = {
    "route": Term(
        "The trips that a route carries, for each of its stops (load=route).",
        r"W_r = \sum_{i,j \in r} d_{ij} / (m_{ij} |r|)",
        "eq. 18",
    ),
    "segment": Term(
        "The trips that a route carries, each divided by the k_ijr segments that it rides "
        "(load=segment).",
        r"W_r = \sum_{i,j \in r} d_{ij} / (m_{ij} k_{ijr})",
        "eq. 18, by each trip's length",
    ),
    "turnover": Term(
        "Segments ridden for each segment driven, where a trip rides k_ijr (load=turnover).",
        r"W_r = \sum_{i,j \in r} d_{ij} k_{ijr} / (m_{ij} (|r| - 1))",
        "eq. 18, as its text describes it",
    ),
}


def formulate(parameters: ForceFieldParameters) -> Statement:
    """Return the statement of `force-field` with these parameters, which may leave some unset.

    It is that of the published formulation, unless `formulation` is "fitted".
    """
    shared = _in_both_formulations(parameters)
    if parameters.formulation != "fitted":
        return _with_generator(shared, parameters)
    encoding = (
        "A sorted tuple of positions in a pool of about 4,000 routes that the force field has "
        "grown, some of them pulled taut. Any number may be chosen."
    )
    return fitted_to_city(replace(shared, encoding=encoding))


def _in_both_formulations(parameters: ForceFieldParameters) -> Statement:
    keys = partial(cite_keys, parameters)
    floor = "" if parameters.min_direct_share else " It applies when min_direct_share is set."
    return Statement(
        title="Large networks by pseudo force field",
        source="Chen et al. 2022",
        sets={"stops": Term("The stops, and the terminals among them.", r"i, j \in N, \quad T")},
        symbols={
            "trips": Term("Trips from i to j, and their sum.", "d_{ij}, D"),
            "length": Term("The km of route r, one way.", "l_r"),
            "floor": Term(f"Least percent of direct trips {keys('min_direct_share')}.", r"\delta"),
        },
        variables={
            "routes": Term("Paths along two-way links.", r"r = (r_1, \ldots, r_{|r|}) \in R"),
        },
        model={
            "passengers": Term(
                "The routes that call at both ends of a trip share it evenly. Other trips load no "
                "route, and fixed lines are left out.",
                r"m_{ij} = |\{r \in R : i, j \in r\}|",
                "eq. 17",
            ),
            "demand": Term("Fixed, whatever the routes."),
            "route_load": _ROUTE_LOADS[parameters.load],
        },
        objectives={
            "load": Term(
                "The mean load of a route. Less is better.",
                r"\sum_r W_r / |R|",
                "eq. 19, as the mean of eq. 18",
            ),
            "gini": Term(
                "How unevenly the routes are loaded, with the loads in rising order. Less is "
                "better.",
                r"\frac{2 \sum_k k W_k}{|R| \sum_r W_r} - \frac{|R| + 1}{|R|}",
                "eq. 20",
            ),
        },
        metrics={
            "direct_share": Term(
                "Percent of trips that need no transfer. More is better.",
                r"S = 100 \sum_{i,j} d_{ij} \mathbf{1}[m_{ij} > 0] / D",
            ),
            "one_transfer_share": Term(
                "Percent that need at most one. More is better.",
                r"100 \sum_{i,j} d_{ij} \mathbf{1}[\exists k : m_{ik} m_{kj} > 0] / D",
            ),
            "total_length_km": Term("The km of all routes.", r"\sum_r l_r"),
            "routes": Term("The number of routes.", "|R|"),
        },
        constraints={
            "repeated_stops": Term(
                "No route calls at a stop twice.",
                r"r_k \neq r_l \quad \forall k \neq l",
                "section 4.2",
                "encoding",
            ),
            "ends_off_terminals": Term(
                "Routes end at terminals.", r"r_1, r_{|r|} \in T", "section 4.2", "encoding"
            ),
            "direct_share": Term(
                "Enough trips need no transfer." + floor, r"S \geq \delta", "ours", "penalty"
            ),
        },
    )


def _with_generator(shared: Statement, parameters: ForceFieldParameters) -> Statement:
    """Return the published formulation, whose routes are grown from an order of terminals."""
    keys = partial(cite_keys, parameters)
    groups = Term(f"Groups of terminals, found by k-means {keys('groups')}.", r"1, \ldots, G")
    symbols = {
        "kinds": Term(
            "The routes asked for of kind c, and the fewest stops on each "
            f"{keys('routes', 'min_stops', 'quotas')}.",
            "K_c, s_c",
        ),
        "field": Term(
            f"The position of stop i, and the power by which a pull falls {keys('exponent')}.",
            r"x_i, \beta",
        ),
    }
    order = Term("The order in which the groups grow their routes.", r"\pi_1, \ldots, \pi_G")
    force = Term(
        "A growing route takes the link from stop i that is best in line with this force "
        f"{keys('min_cosine', 'retreats')}. The charge q_j of a stop within reach counts levels of "
        f"demand that earlier routes have left {keys('level_trips')}.",
        r"F_i = \sum_j q_j (x_j - x_i) / \|x_j - x_i\|^{\beta + 1}",
        "eqs. 4, 7, 9, 13 to 16 and 26",
    )
    constraints = {
        "route_length": Term(
            "A route has enough stops for its kind.", r"|r| \geq s_c", "section 4.2", "encoding"
        ),
        "repeated_terminal_pairs": Term(
            "No two routes have the same ends.",
            r"\{r_1, r_{|r|}\} \neq \{r'_1, r'_{|r'|}\}",
            "section 5.1",
            "encoding",
        ),
        "missing_routes": Term(
            "All routes of each kind are built. Dead ends or too few terminals may prevent it.",
            "|R_c| = K_c",
            "eq. 10 shares them among the groups",
            "penalty",
        ),
    }
    return replace(
        shared,
        sets={**shared.sets, "groups": groups},
        symbols={**shared.symbols, **symbols},
        variables={"order": order, **shared.variables},
        encoding=(
            "A permutation of the groups. Each grows its quota of routes in turn, the short kinds "
            "first, and one order always gives the same routes."
        ),
        model={**shared.model, "force": force},
        constraints={**shared.constraints, **constraints},
    )
