"""The formal statement of `shuttle`, with the equation numbers of Xiong et al. (2019)."""

from functools import partial

from transitopt.problems.shuttle.parameters import ShuttleParameters
from transitopt.problems.statement import Statement, Term, cite_keys, if_set

_OVERLOADING = {
    "never": "No vehicle is overloaded. The fleet allocation tries to keep this.",
    "last_resort": (
        "It applies when overloading=never. Here, vehicles are overloaded only when the fleet "
        "is used up or the headway is at its shortest, at the price of overload_penalty."
    ),
    "priced": (
        "It applies when overloading=never. Here, vehicles are overloaded whenever that is "
        "cheaper in spite of overload_penalty."
    ),
}


def formulate(parameters: ShuttleParameters) -> Statement:
    """Return the statement of `shuttle` with these parameters, which may leave some unset."""
    keys = partial(cite_keys, parameters)
    return Statement(
        title="Community shuttles from a depot to metro stations",
        source="Xiong et al. 2019",
        sets={
            "stops": Term(f"The bus stops, less any skipped {keys('unreachable')}.", "S"),
            "ends": Term(f"The depot and the stations {keys('depot', 'stations')}.", "s_0, M"),
            "segments": Term("The segments of route r, in both directions.", r"a \in A_r"),
        },
        symbols=_symbols(parameters),
        variables={
            "routes": Term(
                "Any number of paths, each run out and back.",
                r"r = (r_1, \ldots, r_{|r|}) \in R",
            ),
            "vehicles": Term(
                "Whole vehicles on each route. The search sets them by the paper's greedy fleet "
                f"allocation, and the report by a back end {keys('backend')}.",
                r"F_r \in \{1, 2, \ldots\}",
                "eqs. 8 to 10 and Algorithm 2",
            ),
        },
        encoding=(
            "A tuple of routes, each a tuple of stops from the depot to a station. Under other "
            "objectives than total cost alone, it also holds the number of vehicles in service."
        ),
        model={
            "passengers": Term(
                "Trips are shared by logit among the routes that serve their stop. They give the "
                "boardings B_r and the segment loads q_a, both an hour.",
                r"d_{ijr} = d_{ij} \exp(-\theta t_{ijr}) / \sum_k \exp(-\theta t_{ijk})",
                "eq. 6, with a scale",
            ),
            "demand": Term("Fixed. Only trips between a stop and a station count, either way."),
            "headway": Term(
                "It follows from the vehicles, which lay over rather than run too often.",
                r"H_r = \max(T_r / F_r, H_{\min})",
                "eq. 3, solved for the headway",
            ),
        },
        objectives={
            "total_cost": Term(
                "All costs, in dollars an hour. Less is better.",
                "C_S + C_U + C_P + C_L",
                "eq. 1, with both penalties",
            ),
        },
        metrics=_metrics(),
        constraints=_constraints(parameters),
    )


def _symbols(parameters: ShuttleParameters) -> dict[str, Term]:
    keys = partial(cite_keys, parameters)
    prices = keys("vehicle_cost_per_hour", "ride_cost_per_hour", "wait_cost_per_hour")
    return {
        "trips": Term("Trips an hour from i to j.", "d_{ij}"),
        "ride_time": Term(
            "Hours from i to j by route r, with any onward metro ride but without dwells "
            f"{keys('speed_kmh', 'metro_min')}.",
            "t_{ijr}",
        ),
        "route_size": Term(
            f"A route's km one way, and the hours of a round trip with dwells {keys('dwell_s')}.",
            "L_r, T_r",
        ),
        "prices": Term(
            f"Of an hour of a vehicle, of riding and of waiting {prices}.",
            r"\gamma_S, \gamma_I, \gamma_W",
        ),
        "behaviour": Term(
            "The logit's scale, and the wait as a share of the headway "
            f"{keys('logit_per_hour', 'wait_share')}.",
            r"\theta, \sigma",
        ),
        "penalties": Term(
            "The weight and base for overloading, and the price of a km outside the limits "
            f"{keys('overload_weight', 'overload_base', 'length_cost_per_km')}.",
            r"\omega, \alpha, \gamma_L",
        ),
        "vehicle_limits": Term(
            f"Places in a vehicle, and most vehicles {keys('capacity', 'fleet')}.", r"P, F_{\max}"
        ),
        "length_limits": Term(f"In km {keys('min_km', 'max_km')}.", r"L_{\min}, L_{\max}"),
        "headway_limits": Term(
            f"In hours here, but set in minutes {keys('min_headway_min', 'max_headway_min')}.",
            r"H_{\min}, H_{\max}",
        ),
    }


def _metrics() -> dict[str, Term]:
    return {
        "supplier_cost": Term("The vehicles' cost.", r"C_S = \gamma_S \sum_r F_r", "eq. 2"),
        "user_cost": Term("The passengers' cost.", "C_U = C_I + C_W", "eq. 4"),
        "waiting_cost": Term(
            "Their time at stops.", r"C_W = \gamma_W \sigma \sum_r B_r H_r", "eq. 7"
        ),
        "in_vehicle_cost": Term(
            "Their time on the bus and the metro.",
            r"C_I = \gamma_I \sum_{i,j,r} d_{ijr} t_{ijr}",
            "eq. 5",
        ),
        "overload_penalty": Term(
            "It grows with the passengers on board, and only linearly once the power is huge.",
            r"C_P = \omega \sum_r \sum_{a \in A_r} (\alpha^{q_a H_r} - 1)",
            "eq. 18",
        ),
        "length_penalty": Term(
            "The price of routes that are too short or too long.",
            r"C_L = \gamma_L \sum_r \max(L_{\min} - L_r, L_r - L_{\max}, 0)",
            "section IV, with our formula",
        ),
        "fleet": Term("Vehicles in service.", r"\sum_r F_r"),
        "routes": Term("The number of routes.", "|R|"),
        "average_length_km": Term("Mean km of a route.", r"\sum_r L_r / |R|"),
        "average_headway_min": Term("Mean headway, in minutes.", r"60 \sum_r H_r / |R|"),
        "max_load_factor": Term("The fullest segment.", r"\max_{r, a \in A_r} q_a H_r / P"),
    }


def _constraints(parameters: ShuttleParameters) -> dict[str, Term]:
    return {
        "route_ends": Term(
            "A route joins the depot and a station, and may pass other stations.",
            r"r_1 = s_0, \quad r_{|r|} \in M",
            "eqs. 11 and 12, for each route",
            "repair",
        ),
        "continuity": Term(
            "A route leaves each stop that it enters, since it is a sequence.",
            source="eq. 13",
            kept_by="encoding",
        ),
        "repeated_stops": Term(
            "No route calls at a stop twice.",
            r"r_k \neq r_l \quad \forall k \neq l",
            "eq. 14",
            "repair",
        ),
        "uncovered_stops": Term(
            "Every stop is on a route.", r"S \subseteq \bigcup_{r \in R} r", "eq. 15", "repair"
        ),
        "unserved_trips": Term(
            "Every trip of those stops has a route.", r"\sum_r d_{ijr} = d_{ij}", "ours", "repair"
        ),
        "route_length_km": Term(
            "No route is too short or too long. One that is also pays length_penalty.",
            r"L_{\min} \leq L_r \leq L_{\max}",
            "eq. 16",
            "penalty",
        ),
        "fleet": Term(
            "The vehicles suffice. The fleet allocation keeps this if the routes allow."
            + if_set(parameters, "fleet"),
            r"\sum_r F_r \leq F_{\max}",
            "eq. 17",
            "penalty",
        ),
        "headway_min": Term(
            "The fleet allocation keeps headways within their limits. The upper one applies when "
            "max_headway_min is set.",
            r"H_{\min} \leq H_r \leq H_{\max}",
            "ours",
            "encoding",
        ),
        "load_factor": Term(
            _OVERLOADING[parameters.overloading],
            r"q_a H_r \leq P \quad \forall a \in A_r",
            "eq. 9",
            "penalty",
        ),
        "frequencies": Term(
            "The back end finds an allocation that keeps any rules of its own.",
            source="ours",
            kept_by="penalty",
        ),
    }
