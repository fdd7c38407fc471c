import pytest

import transitopt as to
from support.solver_suite import SolverSuite


class TestRouting(SolverSuite):
    objectives = ("average_travel_time", "total_route_time")

    @pytest.fixture
    def problem(self, mandl):
        return to.problems.Routing(mandl)
