"""The formal statement of `multilevel`, with the equation numbers of Wang, Ye and Wang (2020)."""

from functools import partial

from transitopt.problems.multilevel.parameters import MultilevelParameters
from transitopt.problems.statement import Statement, Term, cite_keys, if_set


def formulate(parameters: MultilevelParameters) -> Statement:
    """Return the statement of `multilevel` with these parameters, which may leave some unset."""
    keys = partial(cite_keys, parameters)
    return Statement(
        title="Skeleton, arterial and feeder routes",
        source="Wang, Ye and Wang 2020",
        sets={
            "stops": Term("The stops, and the terminals among them.", r"i, j \in N, \quad E"),
            "segments": Term("The segments of route r, in both directions.", r"a \in A_r"),
            "open_links": Term(
                "The links that are safe, wide or near enough for level v "
                f"{keys('min_safety', 'min_lanes', 'service_radius_m')}.",
                "O_v",
            ),
        },
        symbols=_symbols(parameters),
        variables={
            "routes": Term(
                "Paths without loops, each run in both directions. The city's fixed lines also "
                "run, but cost nothing and break no limit.",
                r"r = (r_1, \ldots, r_{|r|}) \in R",
                "eq. 19, as sequences",
            ),
            "levels": Term(
                "Skeleton, arterial or feeder. Routes without a level fill the upper ones in order "
                f"of their direct trips {keys('skeleton_routes', 'arterial_routes', 'min_trips')}.",
                "v_r",
            ),
        },
        encoding=(
            "A tuple of routes, each a tuple of stops with a level that may be left open. "
            "Frequencies are not in it: they follow the loads."
        ),
        model={
            "passengers": Term(
                "A trip makes the fewest transfers n_ij, and is shared by frequency among the "
                "routes that are nearly quickest. It waits half their combined headway. One that "
                "needs over two transfers or has no path counts U minutes and three transfers.",
                r"t_{ij} = \mathrm{ride}_{ij} + \mathrm{wait}_{ij} + \tau n_{ij}",
                "after Baaj and Mahmassani 1991",
            ),
            "demand": Term(
                f"Fixed. A share of it travels in the design hour {keys('peak_share')}, and gives "
                "the segment loads q_a, each route's highest load Q_r, and u unserved trips."
            ),
            "frequency": Term(
                "Departures an hour, iterated with the loads to a fixed point.",
                r"f_r = \min(\max(Q_r / (\phi C_r), f_{\min}), f_{\max})",
                "eqs. 14 and 17",
            ),
            "passenger_times": Term(
                "The design hour's minutes of riding, with speeding up and slowing down; of "
                f"dwelling {keys('doors')}; of waiting; and of transfer penalties.",
                "T_1, T_2, T_3, T_4",
                "eqs. 6 to 9",
            ),
        },
        objectives={
            "perceived_travel_time": Term(
                "Minutes of all trips, with transfers weighed more. Less is better.",
                r"\sum_{i,j} d_{ij} (t_{ij} + \rho n_{ij})",
                "ours; the paper minimises total_cost",
            ),
        },
        metrics=_metrics(),
        constraints=_constraints(parameters),
    )


def _symbols(parameters: MultilevelParameters) -> dict[str, Term]:
    keys = partial(cite_keys, parameters)
    return {
        "trips": Term("Trips from i to j in the demand table, and their sum.", "d_{ij}, D"),
        "segment_figures": Term(
            f"A segment's km, its congested minutes by the route's mode {keys('speeds_kmh')}, and "
            "the grams that a vehicle emits on it, idling included.",
            "l_a, t_a, e_a",
            "eqs. 5, 11 and 12",
        ),
        "capacity": Term(
            "The rated load of a route's vehicles, and the share of it that may be used "
            f"{keys('rated_loads', 'load_factor')}.",
            r"C_r, \phi",
        ),
        "penalties": Term(
            "Minutes for a transfer, further perceived ones, and minutes for an unserved trip "
            f"{keys('transfer_min', 'transfer_aversion_min', 'unserved_min')}.",
            r"\tau, \rho, U",
        ),
        "weights": Term(f"Of the six costs {keys('weights')}.", r"w_1, \ldots, w_6"),
        "route_limits": Term(
            f"On frequency and km {keys('min_per_hour', 'max_per_hour', 'min_km', 'max_km')}.",
            r"f_{\min}, f_{\max}, l_{\min}, l_{\max}",
        ),
        "network_limits": Term(
            f"Most routes, vehicles and minutes {keys('routes', 'max_fleet', 'max_total_min')}.",
            "M, S, Z",
        ),
        "service_limits": Term(
            "Most transfers, and the percent of trips that may need more "
            f"{keys('max_transfers', 'max_unserved_share')}.",
            r"n_{\max}, \epsilon",
        ),
    }


def _metrics() -> dict[str, Term]:
    return {
        "total_travel_time": Term("Minutes of all trips.", r"\sum_{i,j} d_{ij} t_{ij}", "Table 6"),
        "d0": Term("Percent of trips with no transfer. More is better.", _share("= 0"), "Table 6"),
        "d1": Term("Percent with one transfer.", _share("= 1"), "Table 6"),
        "d2": Term("Percent with two transfers.", _share("= 2"), "Table 6"),
        "dun": Term("Percent with more, or with no path.", _share("> 2")),
        "fleet": Term(
            "Vehicles, not rounded.",
            r"F = \sum_r f_r \sum_{a \in A_r} t_a / 60",
            "eq. 20, by round-trip time",
        ),
        "total_route_time": Term("Minutes of all routes, one way.", r"\sum_r \sum_{a \in r} t_a"),
        "max_load_factor": Term("The fullest segment.", r"\max_r Q_r / (C_r f_r)"),
        "passenger_cost": Term(
            "The passengers' weighted minutes in the design hour.",
            r"Z_P = w_1 (T_1 + U u) + w_2 T_2 + w_3 T_3 + w_4 T_4",
            "eqs. 6 to 9, with unserved trips",
        ),
        "operator_cost": Term(
            "Vehicle-km an hour, at a minute each.",
            r"Z_O = w_5 \sum_r f_r \sum_{a \in A_r} l_a",
            "eq. 10",
        ),
        "emission_cost": Term(
            "Grams an hour, at a tenth of a minute each.",
            r"Z_E = 0.1 w_6 \sum_r f_r \sum_{a \in A_r} e_a",
            "eq. 11",
        ),
        "total_cost": Term("All three costs.", "Z_P + Z_O + Z_E", "eq. 13, over all levels"),
    }


def _constraints(parameters: MultilevelParameters) -> dict[str, Term]:
    return {
        "overload": Term(
            "Each route carries its load. Its frequency sees to that, up to max_per_hour.",
            r"Q_r \leq \phi C_r f_r",
            "eq. 14",
            "penalty",
        ),
        "closed_links": Term(
            "A route keeps to the links of its level. The moves favour those.",
            r"A_r \subseteq O_{v_r}",
            "eq. 15, with lanes and walks",
            "penalty",
        ),
        "green_ratio": Term(
            "The green ratios at a stop sum to 1. They are data, and are scaled to do so.",
            source="eq. 16",
            kept_by="encoding",
        ),
        "frequency": Term(
            "Frequencies keep their limits. The upper one applies when max_per_hour is set.",
            r"f_{\min} \leq f_r \leq f_{\max}",
            "eq. 17",
            "encoding",
        ),
        "line_length": Term(
            "No route is too short or too long. The moves try to keep this.",
            r"l_{\min} \leq \sum_{a \in A_r} l_a / 2 \leq l_{\max}",
            "eq. 18",
            "penalty",
        ),
        "fleet": Term(
            "The vehicles suffice." + if_set(parameters, "max_fleet"),
            r"F \leq S",
            "eq. 20",
            "penalty",
        ),
        "routes": Term("There are not too many routes.", r"|R| \leq M", "eq. 21", "repair"),
        "terminals": Term(
            "Routes end at terminals. Every move extends or trims them until they do.",
            r"r_1, r_{|r|} \in E",
            "ours",
            "repair",
        ),
        "total_route_time": Term(
            "The routes' minutes are capped." + if_set(parameters, "max_total_min"),
            r"\sum_r \sum_{a \in r} t_a \leq Z",
            "ours",
            "penalty",
        ),
        "unserved": Term(
            "Few trips need too many transfers or have no path.",
            _share(r"> n_{\max}") + r" \leq \epsilon",
            "ours",
            "penalty",
        ),
        "empty_levels": Term(
            "Where levels are left open, each level that can have a route has one.",
            source="ours",
            kept_by="penalty",
        ),
    }


def _share(transfers: str) -> str:
    return rf"100 \sum_{{i,j}} d_{{ij}} \mathbf{{1}}[n_{{ij}} {transfers}] / D"
