"""A specification covers all that a variant holds, by its content and alike in every process."""

import enum
import functools
import importlib
import json
import logging
import os
import subprocess
import sys
import threading
from collections import OrderedDict, defaultdict, deque, namedtuple
from dataclasses import make_dataclass, replace
from decimal import Decimal
from types import MappingProxyType, SimpleNamespace

import networkx as nx
import numba
import numpy as np
import pandas as pd
import pytest
from pydantic import PrivateAttr
from scipy import sparse

import transitopt as to
from transitopt import parts
from transitopt.runs.job import Job
from transitopt.runs.specification import changes, digest, made_with_own_code
from transitopt.runs.specification.digests import INCOMPARABLE

MANDL = to.load("mandl")
ROUTING = to.problems.Routing(MANDL)
GENOME = ROUTING.operators.sampling(np.random.default_rng(1))
Fare = namedtuple("Fare", "price")


class Slotted:
    __slots__ = ("rate",)

    def __init__(self, rate):
        self.rate = rate


class Linked:
    def __init__(self, rate):
        self.rate = rate
        self.neighbours = set()

    @functools.cached_property
    def doubled(self):
        return 2 * self.rate


def ring(rate, size=40):
    """Objects in a cycle of sets, whose order follows their addresses."""
    nodes = [Linked(rate if k == size // 2 else 0) for k in range(size)]
    for k, node in enumerate(nodes):
        node.neighbours.update([nodes[k - 1], nodes[(k + 1) % size]])
    return nodes[0]


def nested(value, depth=3000):
    for _ in range(depth):
        value = [value]
    return value


HELD = {
    "table": lambda n: pd.DataFrame({"stop": ["a", "b"], "rate": [1.0, n]}),
    "column label": lambda n: pd.DataFrame({n: [1]}),
    "row label": lambda n: pd.Series([1], pd.MultiIndex.from_tuples([("a", n)])),
    "column type": lambda n: pd.Series([1], dtype=f"Int{16 * n}"),
    "categories": lambda n: pd.Series(pd.Categorical([0], [0, n])),
    "times": lambda n: pd.date_range("2020-01-01", periods=n, tz="UTC"),
    "graph": lambda n: nx.DiGraph([("a", "b", {"minutes": n})]),
    "sparse": lambda n: sparse.csr_array(np.eye(3, k=n)),
    "shape": lambda n: np.zeros((n, 2 // n)),
    "array type": lambda n: np.zeros(2, ["int64", "float64"][n - 1]),
    "strided": lambda n: np.array([[0, 1], [n, 3]])[:, 0],
    "objects": lambda n: np.array([Slotted(n), None]),
    "mask": lambda n: np.ma.masked_equal([1, 2], n),
    "city": lambda n: replace(MANDL, demand=n * MANDL.demand),
    "design": lambda n: to.Design(to.RouteSet(["1-2"], {"fare": n}), {}),
    "problem": lambda n: ROUTING.with_metric("cost", lambda design: n),
    "operators": lambda n: to.problems.Routing(MANDL, max_stops=6 + n).operators.mutations,
    "part": lambda n: parts.QuickestPath(transfer_min=n),
    "slots": Slotted,
    "namespace": lambda n: SimpleNamespace(rate=n),
    "dataclass": lambda n: make_dataclass("Rates", [("rate", int, n)])(),
    "named tuple": Fare,
    "reducible": Decimal,
    "proxy": lambda n: MappingProxyType({"rate": n}),
    "default": lambda n: defaultdict(lambda: n),
    "order": lambda n: OrderedDict.fromkeys([n, 3 - n]),
    "deque": lambda n: deque([n]),
    "set": lambda n: {"a", "b", "c", ("d", n)},
    "view": lambda n: {"rate": n}.values(),
    "enum": lambda n: enum.Enum("Mode", {"BUS": n}).BUS,
    "class": lambda n: type("Rates", (), {"rate": n}),
    "compiled": lambda n: numba.njit(lambda x: n * x),
    "cached": lambda n: functools.cache(lambda x: n * x),
    "vectorised": lambda n: np.vectorize(lambda x: n * x),
    "method": lambda n: {"rate": n}.get,
    "generator": np.random.default_rng,
    "cycle": ring,
    "depth": nested,
}
VARIANTS = {
    "the set of variables": lambda n: ROUTING.with_variable("fare", [0, n]),
    "the set of variables has": lambda n: ROUTING.with_variable("x", [0], ["route", "stop"][n - 1]),
    "the passenger model": lambda n: ROUTING.with_passengers(HELD["part"](n)),
    "the demand model": lambda n: ROUTING.with_demand(lambda trips, minutes: n * trips),
    "the set of scenarios": lambda n: ROUTING.with_scenarios({"peak": n * MANDL.trips}),
    "combine": lambda n: ROUTING.with_scenarios({"peak": MANDL.trips}, lambda values: n),
    "maximised was": lambda n: ROUTING.with_metric("size", len, maximise=n == 1),
    "the attribute rate": lambda n: Holding(n),
}


class Holding(to.problems.Routing):
    def __init__(self, rate):
        super().__init__(MANDL)
        self.rate = rate


def specification(problem, solver="deap:nsga2", **more):
    return Job.of(problem, solver, evaluations=10, **more).specification


@pytest.mark.parametrize("kind", HELD)
def test_a_held_value_counts_by_its_content(kind):
    first, same, other = (specification(Holding(HELD[kind](n))) for n in (1, 1, 2))
    assert INCOMPARABLE not in json.dumps(first)
    assert first == same
    (change,) = changes(first, other)
    assert change.startswith("the attribute rate has changed")


@pytest.mark.parametrize("words", VARIANTS)
def test_a_changed_part_is_named(words):
    first, same, other = (specification(VARIANTS[words](n)) for n in (1, 1, 2))
    assert first == same
    (change,) = changes(first, other)
    assert words in change


def every_specification():
    problems = [Holding(make(1)) for make in HELD.values()] + [v(1) for v in VARIANTS.values()]
    return [specification(problem) for problem in problems]


def test_another_process_with_other_hashes_gives_the_same_specifications():
    program = (
        "import json, runpy, sys; names = runpy.run_path(sys.argv[1], run_name='variants');"
        "print(json.dumps(names['every_specification']()))"
    )
    seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    environment = os.environ | {"PYTHONHASHSEED": seed}
    printed = subprocess.check_output([sys.executable, "-c", program, __file__], env=environment)
    pairs = zip(json.loads(printed), every_specification(), strict=True)
    assert [change for there, here in pairs for change in changes(there, here)] == []


def test_the_values_of_a_warm_start_count():
    problem = ROUTING.with_variable("fare", [1, 2])
    first, same, other = (
        specification(problem, start=to.Design(to.RouteSet(["1-2"], {"fare": n}), {}))
        for n in (1, 1, 2)
    )
    assert (changes(first, same), changes(first, other)) == ([], ["the start has changed"])


def test_what_a_solver_of_ones_own_holds_counts():
    class Mine(to.Solver):
        name = "mine"
        _table = PrivateAttr()

        def start(self, search):
            raise NotImplementedError

    def holding(rate):
        solver = Mine()
        solver._table = HELD["table"](rate)
        return specification(ROUTING, solver)

    assert holding(1) == holding(1)
    assert changes(holding(1), holding(2)) == ["the solver's attribute _table has changed"]


@pytest.mark.parametrize(
    ("kind", "use"),
    [
        ("graph", lambda graph: (graph.edges, nx.shortest_path(graph, "a"), graph.degree)),
        ("table", lambda table: table.groupby("stop").rate.sum()),
        ("cached", lambda function: function(3)),
        ("cycle", lambda node: node.doubled),
        ("operators", lambda moves: [move(GENOME, np.random.default_rng(1)) for move in moves]),
        ("problem", lambda problem: to.solve(problem, "deap:nsga2", evaluations=5, workers=1)),
    ],
)
def test_a_warm_cache_does_not_count(kind, use):
    value = HELD[kind](1)
    cold = digest(value)
    use(value)
    assert digest(value) == cold


def test_a_lock_and_a_logger_hold_no_data_and_a_generator_cannot_be_compared():
    assert INCOMPARABLE not in digest([threading.Lock(), logging.getLogger("mine"), sys.stderr])
    assert digest({"rates": (rate for rate in [1])}) == f"{INCOMPARABLE}generator"


def test_a_docstring_does_not_count():
    def plain(x):
        return x or None

    def documented(x):
        """Return x."""
        return x or None

    assert digest(plain) == digest(documented)


def test_a_file_counts_by_its_content(tmp_path):
    def digests(text):
        (path := tmp_path / "rates.txt").write_text(text)
        with path.open() as file:
            return {digest([path]), digest({"file": file})}

    assert digests("1") == digests("1")
    assert digests("1").isdisjoint(digests("2"))


@pytest.mark.parametrize(
    "source",
    [
        "import prices\ndef cost(): return prices.RATE",
        "from prices import rate\ndef cost(): return rate()",
        "def cost():\n    from prices import RATE\n    return RATE",
    ],
)
def test_what_a_function_reads_in_another_module_counts(source, tmp_path, monkeypatch):
    def cost_with(rate, unread):
        text = f"RATE = {rate}\nUNREAD = {unread}\ndef rate(): return RATE"
        (tmp_path / "prices.py").write_text(text)
        importlib.invalidate_caches()
        names = {"__name__": "mine"}
        exec(source, names)
        hashed = digest(names["cost"])
        del sys.modules["prices"]
        return hashed

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert cost_with(1, unread=1) == cost_with(1, unread=2) != cost_with(2, unread=1)


def test_built_in_parts_are_no_code_of_ones_own():
    ours = ROUTING.with_passengers(parts.QuickestPath()).with_variable("fare", [1, 2])
    assert not made_with_own_code(specification(ours.with_scenarios({"peak": MANDL.trips})))
    for words in ("the demand model", "combine", "the attribute rate"):
        assert made_with_own_code(specification(VARIANTS[words](1)))
