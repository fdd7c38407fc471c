import numpy as np
import pytest

import transitopt as to
from transitopt.models.bottom_up.street_times import minutes_between
from transitopt.models.kernels.runs import pack
from transitopt.models.links import Links


def test_a_one_way_bus_and_walks():
    """The bus takes 3 + 10 minutes from A to B, and a km on foot takes 12."""
    links = Links([0, 1], [1, 2], [1.0, 1.0], [5.0, 1.0])
    city = to.City("line", "ABC", links, np.ones((3, 3)), [(0, 0), (5, 0), (6, 0)])
    runs = pack(city, to.RouteSet([to.Route("AB", back=())]))
    expected = np.array([[0, 13, 25], [60, 0, 12], [72, 12, 0]])

    assert minutes_between(city, runs, 30, 5, 3) == pytest.approx(expected)
