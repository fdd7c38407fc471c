"""Other people's results, matched to the cases that they are results for."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from transitopt.experiments.cases import Case
from transitopt.experiments.description import Description, ReferenceEntry, blaming
from transitopt.formats.route_files import read_routes
from transitopt.models.errors import InputError, listed, unknown


@dataclass(frozen=True)
class Reference:
    label: str
    designs: Sequence[Mapping[str, float]]
    """The objectives of each of its designs, as far as they are known."""

    def best(self, objective: str, sign: int) -> float | None:
        known = [sign * design[objective] for design in self.designs if objective in design]
        return sign * min(known) if known else None


def gap_percent(value: float, reference: float, sign: int) -> float | None:
    """By how much a value is worse than a reference; negative if it is better."""
    return 100 * sign * (value - reference) / abs(reference) if reference else None


def references_of(
    description: Description, cases: Sequence[Case], home: Path
) -> dict[Case, list[Reference]]:
    found = defaultdict(list)
    for number, entry in enumerate(description.references, 1):
        key = f"references[{number}]"
        for case in _matching(entry, key, cases):
            with blaming(f"{key}.routes"):
                designs = _scored(home / entry.routes, case) if entry.routes else [entry.values]
            found[case].append(Reference(entry.label, designs))
    return dict(found)


def _matching(entry: ReferenceEntry, key: str, cases: Sequence[Case]) -> Sequence[Case]:
    for field in ("instance", "variant"):
        wanted = getattr(entry, field)
        known = {getattr(case, field): 0 for case in cases}
        if wanted is not None and wanted not in known:
            raise InputError(f"{key}.{field}: {unknown(field, wanted, known)}")
        cases = [case for case in cases if wanted in (None, getattr(case, field))]
    for name, value in entry.parameters.items():
        stated = {case: case.problem.parameters.model_dump(mode="json") for case in cases}
        cases = [case for case in cases if stated[case].get(name) == value]
        if not cases:
            raise InputError(f"{key}.parameters.{name}: no run on {entry.instance} has {value!r}")
    objectives = {name: 0 for case in cases for name in case.problem.objectives}
    for name in entry.values:
        if name not in objectives:
            raise InputError(f"{key}.values.{name}: {unknown('objective', name, objectives)}")
    return cases


def _scored(path: Path, case: Case) -> list[Mapping[str, float]]:
    designs = [case.problem.score(routes) for routes in read_routes(path, case.problem.city)]
    if not any(design.feasible for design in designs):
        raise InputError(
            f"in {case}, {path.name} breaks {listed(designs[0].violations)}; "
            "say with variant or parameters which runs it is a reference for"
        )
    return [design.metrics for design in designs if design.feasible]
