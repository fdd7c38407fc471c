"""A user's own problem, operator and objective. Tests copy this file beside their TOML files."""

import os
import signal
import time
from pathlib import Path
from typing import ClassVar

import transitopt as to
from transitopt.models.settings import Settings


class Parameters(Settings):
    spacing: int = 1
    gate: str = ""
    """A folder. While it holds `closed`, a run stops at its 60th design and leaves its pid."""
    fault: str = ""


class StoppingPattern(to.Problem):
    """At which stops a one-link shuttle starts: few of these calls against short walks."""

    name = "stopping-pattern"
    parameter_type = Parameters
    metrics: ClassVar = {"walk": "walk", "calls": "calls", "speed": "speed"}
    maximised = frozenset({"speed"})
    default_objectives = ("walk", "calls")
    assessed = 0

    def decode(self, genome):
        ids, links = self.city.stops, self.city.links
        onward = dict(zip(links.tail.tolist(), links.head.tolist(), strict=True))
        starts = [at for at, calls in enumerate((*genome, False, True)) if calls]
        return to.RouteSet([ids[at], ids[onward[at]]] for at in starts)

    def assess(self, routes):
        self.assessed += 1
        if self.assessed == 60:
            self.misbehave()
        places = [self.city.index[route.stops[0]] for route in routes]
        walks = [min(abs(at - place) for place in places) for at in range(len(self.city.stops))]
        walk = self.parameters.spacing * sum(w * (1 + at * 7 % 11) for at, w in enumerate(walks))
        return to.Design(routes, {"walk": walk, "calls": len(places), "speed": 1000 - walk})

    def default_operators(self):
        count = len(self.city.stops) - 2
        return to.Operators(
            sampling=lambda rng: tuple((rng.random(count) < 0.3).tolist()),
            crossovers=[lambda a, b, rng: (a[:9] + b[9:], b[:9] + a[9:])],
            mutations=[flip],
        )

    def misbehave(self):
        gate, fault = self.parameters.gate, self.parameters.fault
        if fault == "raise":
            raise ZeroDivisionError("no buses")
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if gate and Path(gate, "closed").exists():
            Path(gate, f"{os.getpid()}-{os.getppid()}.pid").touch()
            while Path(gate, "closed").exists():
                time.sleep(0.02)


def flip(genome, rng):
    at = int(rng.integers(len(genome)))
    return (*genome[:at], not genome[at], *genome[at + 1 :])


def drop_first(genome, rng):
    at = genome.index(True) if True in genome else 0
    return (*genome[:at], False, *genome[at + 1 :])


def too_many_calls(design):
    return design.metrics["calls"] - 8
