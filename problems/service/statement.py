"""The formal statement of `service`."""

from functools import partial

from transitopt.problems.service.day.statement import through_periods
from transitopt.problems.service.parameters import ServiceParameters
from transitopt.problems.statement import Statement, Term, cite_keys, if_set


def formulate(parameters: ServiceParameters) -> Statement:
    """Return the statement of `service` with these parameters, which may leave some unset."""
    statement = _of_one_window(parameters)
    # Only a city with periods has the days that its dates stand for.
    return through_periods(statement, parameters) if parameters.days_a_year else statement


def _of_one_window(parameters: ServiceParameters) -> Statement:
    keys = partial(cite_keys, parameters)
    variables = {
        "routes": Term(
            "Any of today's lines, and new routes that run both ways along one path between two "
            "terminals. Fixed lines, such as rail, always run and need no buses.",
            r"r \in R",
        ),
        "buses": Term("Each route's share of the fleet, which may be a fraction.", "x_r > 0"),
    }
    title = "Routes and headways for a fleet"
    encoding = (
        "A tuple of routes, each with its buses, so that a route can change without changing the "
        "fleet. Frozen and fixed lines are added on decoding."
    )
    lines = f"Today's lines, and the frozen ones among them {keys('freeze')}."
    if parameters.frequencies_only:
        title = "Headways of today's lines for a fleet"
        encoding = "Today's lines, each with its buses. Frozen and fixed lines are added."
        lines += " The routes R are today's."
        del variables["routes"]
    counted = r"r \in R" if parameters.frozen_buses_count else r"r \notin R_F"
    return Statement(
        title=title,
        source="ours, with the passengers of Spiess and Florian 1989",
        sets={
            "places": Term("The city's zones, or else its stops.", "i, j"),
            "today": Term(lines, "R_0, R_F"),
        },
        symbols=_symbols(parameters),
        variables=variables,
        encoding=encoding,
        model={
            "passengers": Term(
                "At stop s, passengers board the first bus of the set A of routes that leaves them "
                "least expected cost, where u_sr is the cost once aboard r. With walks and "
                "transfers this gives c_ij from door to door, at most U, and each route's highest "
                "load an hour, Q_r.",
                r"u_s = \min_A \frac{w / 2 + \sum_{r \in A} u_{sr} / h_r}{\sum_{r \in A} 1 / h_r}",
                "Spiess and Florian 1989",
            ),
            "demand": Term("Fixed: it does not respond to service. No trip is within one place."),
            "headway": Term(
                "In minutes. A line that keeps its buses keeps today's headway. On an agency's "
                "stops, any other takes the nearest that divides the hour, or is whole hours.",
                r"h_r = \lceil 10 C_r / x_r \rceil / 10",
            ),
        },
        objectives={
            "average_travel_time": Term(
                "Perceived minutes from door to door. Less is better.",
                r"\sum_{i,j} d_{ij} c_{ij} / D",
            ),
            "fleet": Term(
                f"Buses, as if routes shared them {keys('frozen_buses_count')}. On an agency's "
                "stops, it is instead the whole buses of the timetable. Less is better.",
                rf"F = \sum_{{{counted}}} C_r / h_r",
            ),
        },
        metrics=_metrics(parameters, counted),
        constraints=_constraints(parameters),
    )


def _symbols(parameters: ServiceParameters) -> dict[str, Term]:
    keys = partial(cite_keys, parameters)
    timing = "the agency's running times" if parameters.frequencies_only else "the links' times"
    return {
        "trips": Term(
            f"Trips an hour from i to j, and their sum {keys('demand_hours')}.", "d_{ij}, D"
        ),
        "cycle_time": Term(
            f"Minutes of a round trip by {timing}, with its layover {keys('layover_percent')}. On "
            "an agency's stops, its segments' times count instead.",
            "C_r",
        ),
        "length": Term("The km of route r in all its directions, and their mean.", "k_r, l_r"),
        "perception": Term(
            "The weight of waiting, and the minutes at which a trip is unserved "
            f"{keys('wait_weight', 'unserved_min')}.",
            "w, U",
        ),
        "walks": Term(
            f"Their weight and speed {keys('walk_weight', 'walk_kmh')}; the longest to a stop, "
            f"between stops and all the way {keys('access_km', 'transfer_km', 'max_walk_km')}; and "
            f"the penalty for a transfer, on top of its walk and wait {keys('transfer_min')}."
        ),
        "capacity": Term(f"Places in a bus {keys('bus_capacity')}.", "P"),
        "prices": Term(
            "Of a vehicle-hour and a vehicle-km "
            f"{keys('cost_per_vehicle_hour', 'cost_per_vehicle_km')}.",
            r"\gamma_h, \gamma_k",
        ),
        "network_limits": Term(
            "On the whole network "
            f"{keys('fleet', 'max_vehicle_hours', 'budget_percent', 'max_unserved')}, "
            f"{keys('max_load_factor', 'min_coverage', 'max_changes')}.",
            r"F_{\max}, H_{\max}, S_{\max}, \phi_{\max}, V_{\min}, X_{\max}",
        ),
        "route_limits": Term(
            "On all but frozen and fixed lines "
            f"{keys('min_headway_min', 'max_headway_min', 'min_km', 'max_km', 'max_detour')}.",
            r"h_{\min}, h_{\max}, l_{\min}, l_{\max}, \rho",
        ),
    }


def _metrics(parameters: ServiceParameters, counted: str) -> dict[str, Term]:
    keys = partial(cite_keys, parameters)
    return {
        "clock_min": Term("Mean minutes on its timetable, of trips also served today.", "t"),
        "gain_percent": Term(
            "The saving by the clock on today's lines. More is better.",
            r"100 (1 - t / t_{\mathrm{today}})",
        ),
        "unserved_share": Term("Percent of trips unserved.", "S = " + _share(r"\geq U")),
        "max_load_factor": Term("The fullest segment.", r"\phi = \max_r Q_r h_r / (60 P)"),
        "coverage": Term(
            "Percent of trip ends within a walk of a stop in service. More is better.", "V"
        ),
        "worse_share": Term(
            "Percent of trips over five minutes worse than their cost today, b_ij.",
            _share("> b_{ij} + 5"),
        ),
        "better_share": Term(
            "Percent over five minutes better. More is better.", _share("< b_{ij} - 5")
        ),
        "wait_min": Term("Mean minutes of waiting over all trips, without weights."),
        "ride_min": Term("Mean minutes of riding over all trips."),
        "boardings_per_trip": Term("Mean boardings over all trips."),
        "whole_buses": Term(
            "Buses, each route rounded up. On an agency's stops, the fleet.",
            rf"\sum_{{{counted}}} \lceil C_r / h_r \rceil",
        ),
        "lines": Term("The number of bus routes.", "|R|"),
        "changed_lines": Term(
            "Lines opened, closed, replaced or given another headway.",
            r"X = \max(|R|, |R_0|) - |R \cap R_0|",
        ),
        "riders": Term(
            "Modelled trips an hour by bus, at an elasticity e to the journey's minutes g, which "
            "have the forecast's own weights. Trips that are quicker on foot today are left out. "
            "More is better.",
            r"\sum_{i,j} d_{ij} (g_{ij} / g_{ij}^{\mathrm{today}})^{e}",
        ),
        "stops_lost": Term("Stops that lose all service."),
        "crowded_load_factor": Term(
            "The fullest segment once riders avoid over-full buses, where a minute counts more for "
            f"each busload too many {keys('crowding_weight')}."
        ),
        "crowded_share": Term("Percent of riding that is then in over-full buses."),
        "vehicle_hours": Term("In an hour, with layovers.", r"H = \sum_r C_r / h_r"),
        "vehicle_km": Term("In an hour.", r"K = \sum_r 60 k_r / h_r"),
        "operating_cost": Term("Of an hour, at assumed prices.", r"\gamma_h H + \gamma_k K"),
    }


def _constraints(parameters: ServiceParameters) -> dict[str, Term]:
    keys = partial(cite_keys, parameters)
    headways = "Headways keep their limits. A line rarer than hourly today may stay as rare."
    changes_are_free = parameters.max_changes is None
    if not changes_are_free:
        headways += " The repair keeps this only on the lines that it may change."
    loads = "No bus is too full."
    if parameters.max_load_factor is None:
        loads += " It applies when max_load_factor is set, or derived from the city."
    protection = "Stops and zones with service today keep some nearby "
    protection += f"{keys('protect_coverage', 'protect_km')}."
    if parameters.protect_coverage is False:
        protection += if_set(parameters, "protect_coverage")
    floor = "" if parameters.min_coverage else " It applies when min_coverage is set."
    return {
        "fleet": Term(
            "The buses suffice. The repair tries to keep this, by longer headways or fewer routes.",
            r"F \leq F_{\max}",
            kept_by="penalty",
        ),
        "vehicle_hours": Term(
            "The hours suffice. It applies when max_vehicle_hours is set, or derived from a feed.",
            r"H \leq H_{\max}",
            kept_by="penalty",
        ),
        "unserved_share": Term("Few trips are unserved.", r"S \leq S_{\max}", kept_by="penalty"),
        "max_load_factor": Term(loads, r"\phi \leq \phi_{\max}", kept_by="penalty"),
        "coverage": Term(
            "Enough trip ends are near a stop." + floor, r"V \geq V_{\min}", kept_by="penalty"
        ),
        "lost_coverage": Term(protection, kept_by="penalty"),
        "changed_lines": Term(
            "Few lines change." + if_set(parameters, "max_changes"),
            r"X \leq X_{\max}",
            kept_by="repair",
        ),
        "headway_min": Term(
            headways,
            r"h_{\min} \leq h_r \leq h_{\max}",
            kept_by="repair" if changes_are_free else "penalty",
        ),
        "length_km": Term(
            "No route is too short or too long. New ones never are, but today's may be.",
            r"l_{\min} \leq l_r \leq l_{\max}",
            kept_by="penalty",
        ),
        "detour": Term(
            "A new route's running time T_r is near that of the quickest way between its ends.",
            r"T_r \leq \rho T_{\mathrm{quickest}}",
            kept_by="encoding",
        ),
        "frozen_lines": Term(
            "Frozen lines keep their stops and headways.", r"R_F \subseteq R", kept_by="encoding"
        ),
        "changed_courses": Term(
            "The routes are today's." + if_set(parameters, "frequencies_only"),
            kept_by="encoding",
        ),
    }


def _share(cost: str) -> str:
    return rf"100 \sum_{{i,j}} d_{{ij}} \mathbf{{1}}[c_{{ij}} {cost}] / D"
