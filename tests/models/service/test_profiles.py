"""The profile scan, by hand and against the scan that rides one moment of leaving at a time."""

import numpy as np
import pytest

from support import kerb_town
from support import pulse_town as town
from transitopt.models.kernels.cores import allowing
from transitopt.models.service import profiles
from transitopt.models.service.clock import Riders
from transitopt.models.service.profiles import Profiles
from transitopt.models.service.timetable import NONE, Connections, joined
from transitopt.models.window import Window
from transitopt.problems.service import Service

HOUR = Window(0, 60)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Service(kerb_town.build(tmp_path_factory.mktemp("town"))).model.market


def random_timetable(market, rng, trips):
    """Trips through any stops, some of which take nobody on or let nobody off."""
    parts = []
    for _ in range(trips):
        stops = rng.choice(len(market.stops.xy), 6)
        minutes = rng.uniform(0, 200) + rng.uniform(0.5, 9, 6).cumsum()
        tail = np.where(rng.random(5) < 0.1, NONE, stops[:-1])
        head = np.where(rng.random(5) < 0.1, NONE, stops[1:])
        parts.append(Connections(tail, head, minutes[:-1], minutes[1:], np.zeros(5, int)))
    return joined(parts)


def ridden(market, timetable, start):
    """The minutes of every trip for 640 moments of the hour from `start`."""
    later = timetable.usable(HOUR, Window(start, start + 60))
    phases = (np.arange(20) + 0.5) / 20
    return np.dstack([Riders(market, HOUR, phase=phase).minutes(later) for phase in phases])


@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_riding_each_moment(market, seed):
    rng = np.random.default_rng(seed)
    before = random_timetable(market, rng, 8)
    after = random_timetable(market, rng, 12)
    riders = Riders(market, HOUR)
    change = Profiles(riders, np.array([0, 60, 120]), before, parts=120).change(after)

    for hour in range(2):
        old, new = (ridden(market, timetable, 60 * hour) for timetable in (before, after))
        trips = np.broadcast_to(riders.trips[:, :, None], old.shape)
        both = np.isfinite(old + new)
        gain = 1 - np.vdot(trips[both], new[both]) / np.vdot(trips[both], old[both])
        lost = np.average(np.isfinite(old) & ~both, weights=trips)
        won = np.average(np.isfinite(new) & ~both, weights=trips)

        assert min(lost, won) > 0.003
        assert [values[hour] for values in change] == pytest.approx([gain, lost, won], abs=0.001)


def test_a_timetable_gains_nothing_on_itself(market):
    timetable = random_timetable(market, np.random.default_rng(0), 40)
    change = Profiles(Riders(market, HOUR), np.array([0, 60]), timetable).change(timetable)

    assert np.concatenate(change).tolist() == [0, 0, 0]


def test_threads_change_no_figure(market, monkeypatch):
    monkeypatch.setattr(profiles, "FEW_CONNECTIONS", 0)
    rng = np.random.default_rng(0)
    compared = Profiles(Riders(market, HOUR), np.array([0, 60]), random_timetable(market, rng, 40))
    after = random_timetable(market, rng, 40)
    with allowing(2):
        on_threads = compared.change(after)

    assert np.array_equal(on_threads, compared.change(after))


def test_half_the_headway_saves_a_quarter_of_it(tmp_path):
    """A ride of 12 minutes after a mean wait of 30, and then of 15."""
    zones = {name: town.ZONES[name] for name in ("h", "e2")}
    trips = town.rounds("E", range(360, 840, 60))
    market = Service(town.build(tmp_path, trips, zones)).model.market
    ends = [np.hypot(*(market.stops.xy - place).T).argmin() for place in market.xy]

    def every(headway_min):
        leaves = np.arange(0, 200, headway_min).repeat(2)
        tail = np.resize(ends, len(leaves))
        trip = np.arange(len(leaves))
        return joined([Connections(tail, tail[::-1], leaves, leaves + 12, trip)])

    compared = Profiles(Riders(market, HOUR), np.array([0, 60]), every(60))

    assert compared.change(every(30)).gain == pytest.approx([15 / 42], abs=0.002)
    assert compared.change(joined([])).lost == pytest.approx([1])
