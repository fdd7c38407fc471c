from functools import partial

import pytest
from hypothesis import settings

import transitopt as to
from support import run_cli

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("support.released", "support.solver_suite")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process: `cli("solve", "mandl")` gives code, out and err."""
    return partial(run_cli, capsys)


@pytest.fixture(scope="session")
def mandl():
    return to.load("mandl")
