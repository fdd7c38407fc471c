"""Each formula of Wang, Ye and Wang (2020), worked by hand."""

import numpy as np
import pytest
from pytest import approx

import transitopt as to
from support.traffic_town import town
from transitopt.models.kernels.runs import pack
from transitopt.models.multilevel import line_costs, link_costs
from transitopt.models.multilevel.ant_assignment import Ants
from transitopt.models.multilevel.frequency_share import find_choices
from transitopt.models.multilevel.traffic import Traffic
from transitopt.problems.multilevel import Multilevel
from transitopt.solvers.papers.multilevel.candidates import most_often_fastest


def test_the_calibrated_bpr_time():
    """2 km at 40 km/h take 3 minutes. Table 2 gives two lanes 3,300; 0.5 ^ 2.48 is 0.17924."""
    columns = {"speed_kmh": 40, "lanes": 2, "volume": [1650, 3300, 3300]}
    city = town({"AB": 2, "BC": 2, "CD": 2}, {"AD": 1}, **columns, exclusive_lane=[0, 0, 1])
    assert Traffic(city).minutes[:3] == approx([3 * (1 + 0.68 * 0.17924), 3 * 1.68, 3], rel=1e-5)


def test_table_2_is_interpolated():
    assert link_costs.lane_capacity(np.array([20, 25, 60, 90])).tolist() == [1400, 1500, 1800, 1800]


def test_the_safety_score_weighs_crashes_by_severity():
    crashes = np.array([[1, 1, 1, 1], [0, 0, 0, 0], [0, 0, 0, 10], [1, 0, 0, 0]])
    assert link_costs.safety_score(crashes) == approx([1 - 0.71, 1, 0, 0.7])


@pytest.mark.parametrize(
    ("saturation", "safety", "factor"),
    [(0.4, 0.5, 1 + 0.8), (0.64, 0.5, 1 + 0.8), (1.5, 0.5, 1 + 2.25), (0.1, 0, 1 + 2)],
)
def test_the_three_ranges_of_eqs_2_and_3_and_the_floor(saturation, safety, factor):
    assert link_costs.safety_factor(np.array(saturation), np.array(safety)) == approx(factor)


def test_the_signal_delay_and_that_its_branches_meet():
    """Of 1,800 an hour, half pass in a cycle of 80 s. The red light alone costs 40 x 0.25 s."""

    def delay(volume):
        return link_costs.signal_delay_s(80, 0.5, np.array(volume), 1800)

    assert delay(450) == approx(10 + 1980 / 900 * 450 / 450)
    assert delay(900) == approx(10 - 198.55 * 4 + 220 * 4)
    assert delay([855 - 1e-6, 855 + 1e-6]) == approx([10 + 2.2 * 19] * 2)


def test_green_ratios_sum_to_one_at_each_intersection():
    city = town({"AX": 1, "BX": 1, "CX": 1}, {"AB": 1}, green_ratio=[0.5, np.nan, np.nan])
    assert Traffic(city).green[:3] == approx([0.5, 0.25, 0.25])
    crowded = Traffic(town({"AX": 1, "BX": 1}, {"AB": 1}, green_ratio=[0.9, 0.6]))
    assert crowded.green[:2] == approx([0.6, 0.4])
    assert "scaled" in crowded.notes[0]


def test_dwell_is_the_slower_of_boarding_and_alighting():
    counts = np.array([10, 10, 2]), np.array([5, 5, 10]), np.array([False, True, False])
    assert line_costs.dwell_s(*counts, doors=1) == approx([25 + 6.5, 30 + 6.5, 21 + 6.5])
    assert line_costs.dwell_s(*counts, doors=2) == approx([15 + 6.5, 18 + 6.5, 12 + 6.5])


def test_the_six_terms_and_their_weighted_sum():
    """100 an hour ride A-B (2 km, 6 minutes), change, and ride B-C (1 km): 2 buses an hour.

    Stopping from 20 km/h and starting again loses 50 / 9 s. At B and at C, 50 alight a bus.
    A signal at each link's end is green for all the cycle, or for half where two links meet.
    """
    city = town({"AB": 2, "BC": 1}, {"AC": 100}, cycle_s=80)
    design = Multilevel(city).score(["A-B", "B-C"])
    terms = {
        "in_vehicle": 100 * (6 + 3 + 2 * 50 / 9 / 60),
        "dwell": 2 * 100 * (50 * 2.1 + 6.5) / 60,
        "waiting": 2 * 100 * 15,
        "transfer": 100 * 5,
        "operating": 2 * 6,
        "emission": 0.1 * 2 * (6 * 91.62 + 2 * 10 / 3600 * 740.70),
    }
    passengers = 2 * sum(list(terms.values())[:4])
    expected = {
        "passenger_cost": passengers,
        "operator_cost": 12,
        "emission_cost": terms["emission"],
        "total_cost": passengers + 12 + terms["emission"],
        "total_travel_time": 900 + 3000 + 500,
        "perceived_travel_time": 4400 + 100 * 10,
        "fleet": 2 * (12 + 6) / 60,
    }
    assert design.details["cost_terms"] == approx(terms)
    assert {name: design.metrics[name] for name in expected} == approx(expected)


@pytest.mark.parametrize(("congestion", "minutes"), [("once", 6), ("twice", 6 * 1.68)])
def test_a_lines_cost_at_each_level(congestion, minutes):
    """A full link doubles the cost; so do half of max_km, a walk of R_s, and an overlap."""
    city = town({"AB": 2}, {"AB": 100}, volume=1000, capacity=1000, walk_m=500)
    routes = [to.Route(("A", "B"), level=level) for level in ("skeleton", "arterial", "feeder")]
    design = Multilevel(city, max_km=4, congestion=congestion).score(routes)
    one_way = [line["level_cost"] / 2 for line in design.details["lines"]]
    assert one_way == approx([minutes * 2 * 2, 6 * 1.68, minutes * 2 * 2 * 2])


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({}, {}),
        ({"max_per_hour": 3}, {"overload": 2}),
        ({"max_per_hour": 4, "load_factor": 0.8}, {"overload": 2}),
        ({"min_km": 1.5}, {"line_length": 0.5}),
        ({"max_km": 1.75}, {"line_length": 0.25}),
        ({"max_fleet": 1}, {"fleet": 0.2}),
        ({"routes": 1}, {"routes": 1}),
        ({"max_total_min": 8}, {"total_route_time": 1}),
        ({"max_transfers": 0}, {"unserved": 100}),
    ],
)
def test_each_constraint_is_named_with_its_size(limits, broken):
    """200 an hour need 4 buses an hour on each line, and 4 x 18 / 60 = 1.2 vehicles."""
    problem = Multilevel(town({"AB": 2, "BC": 1}, {"AC": 200}), **limits)
    routes = [to.Route(tuple(stops), level="feeder") for stops in ("AB", "BC")]
    assert problem.score(routes).violations == approx(broken)


def test_frequencies_keep_to_the_lowest_and_unsafe_links_count_as_broken():
    city = town({"AB": 1, "BC": 1, "AC": 1}, {"AB": 50}, fatal_crashes=[1, 0, 0])
    problem = Multilevel(city, min_per_hour=4)
    assert problem.score(["A-C-B"]).routes[0].headway_min == 15
    slow = to.Route(("A", "B"), level="feeder", headway_min=20)
    assert problem.score([slow]).violations == {"closed_links": 2, "frequency": 1}


@pytest.mark.parametrize(
    ("size", "modes", "minutes", "headway"),
    [
        ("medium", ["brt", "bus", "community-bus"], 6 * 20 / 25, 60 * 100 / 2400),
        ("metropolis", ["light-rail", "brt", "bus"], 6 * 20 / 28, 60 * 300 / 2400),
        ("megalopolis", ["subway", "brt", "bus"], 6 * 20 / 35, 60 * 1200 / 2400),
    ],
)
def test_table_1_sets_speed_and_capacity(size, modes, minutes, headway):
    problem = Multilevel(town({"AB": 2}, {"AB": 2400}), city_size=size)
    design = problem.score([to.Route(("A", "B"), level="skeleton")])
    assert list(problem.parameters.modes) == modes
    assert design.metrics["total_route_time"] == approx(minutes)
    assert (design.routes[0].mode, design.routes[0].headway_min) == (modes[0], approx(headway))


def test_the_ants_chances_and_pheromone():
    minutes, pheromone = np.array([4.0, 16, 5]), np.array([9.0, 4, 10])
    chances = Ants().chances(pheromone, minutes, np.array([0, 0, 1]))
    assert chances == approx([1.5 / 2, 0.5 / 2, 1])
    laid = Ants().updated(pheromone, minutes, np.array([0, 0, 0, 1]))
    assert laid == approx([8.1 + 3 * 2 / 4, 3.6 + 2 / 16, 9])


def test_ants_learn_to_favour_the_quicker_ride():
    """Without pheromone, rides of 9 and 12.96 minutes share as 1 / 3 to 1 / 3.6."""
    city = town({"AB": 3, "AC": 2.16, "BC": 2.16}, {"AB": 1, "BA": 1})
    choices = find_choices(pack(city, to.RouteSet(["A-B", "A-C-B"])), city.trips, 5)
    rng = np.random.default_rng(0)
    assert Ants(ants=5000, exchanges=0).shares(choices, rng) == approx([6 / 11, 5 / 11] * 2, 0.02)
    learnt = Ants(ants=200, exchanges=50).shares(choices, rng).reshape(2, 2)
    assert learnt.sum(axis=1) == approx([1, 1])
    assert (learnt[:, 0] > 0.63).all()


def test_candidates_are_ranked_by_how_often_they_are_fastest():
    times = np.array([[5, 2, 2, 9], [5, 3, 3, 9], [5, 1, 2, 9]])
    assert most_often_fastest([np.array([3]), np.array([0]), np.array([1, 2])], times) == [2, 1, 0]


def test_bad_and_misspelt_columns_are_named():
    with pytest.raises(to.InputError, match='link from "A" to "B": volume is -5'):
        Multilevel(town({"AB": 1}, {"AB": 1}, volume=-5))
    notes = Multilevel(town({"AB": 1}, {"AB": 1}, lane=1)).score(["A-B"]).notes
    assert any('did you mean "lanes"' in note for note in notes)
