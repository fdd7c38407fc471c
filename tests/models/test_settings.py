"""Every number that a user can set has limits, and is refused by name beyond them."""

import re

import pytest

import transitopt as to
from transitopt.cities import CityOptions
from transitopt.models.settings import bounds_in
from transitopt.reports.export import ExportOptions
from transitopt.solvers.search import Budget

KINDS = {CityOptions, ExportOptions, Budget}
KINDS |= {to.problems.find(name).parameter_type for name in to.problems.names()}
KINDS |= {to.solvers.find(s, p) for s in to.solvers.names() for p in to.problems.names()} - {None}


@pytest.mark.parametrize("kind", sorted(KINDS, key=repr))
def test_every_number_has_limits(kind):
    for key, field in kind.model_fields.items():
        if key != "centre" and re.search(r"\b(int|float)\b", str(field.annotation)):
            limits = dict(bounds_in(field))
            assert limits.keys() & {"above", "from"} and limits.keys() & {"below", "up to"}, key
            with pytest.raises(to.InputError, match=f"^{key}=.*less than"):
                kind.checked({key: str(10**40)})


def test_the_limits_are_listed(cli):
    assert "from 4 up to 10,000" in cli("list", "deap:nsga2").out
