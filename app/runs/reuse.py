"""Whether the result or the checkpoint in a folder is that of the run that is asked for now."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from transitopt.compat.specifications import in_released_terms, is_released, leeway
from transitopt.formats import checkpoint, result_file
from transitopt.models.errors import InputError, listed
from transitopt.models.routes import RouteSet
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.problem import Problem
from transitopt.runs.result import Result
from transitopt.runs.specification import figures
from transitopt.runs.specification.figures import Mismatch
from transitopt.runs.specification.settings import (
    OUTLINE,
    RESCORED,
    WORKING,
    changes,
    incomparables,
    made_with_own_code,
    outline_of,
    places_changed,
)
from transitopt.solvers.solver import Solver


class CannotCompare(Exception):
    """There is no telling whether a stored run is this one, so it must be done again."""


class MutableState:
    """Finds the places in a variant that its own functions change, such as a cache or a counter.

    What they hold says how much has been run, and not which problem is posed.
    """

    def __init__(
        self, problem: Problem[Any, Any], solver: Solver, known: Sequence[str] = ()
    ) -> None:
        self._solver = solver
        self._before = outline_of(problem, solver)
        self._paths = set(known)

    def found_in(self, problem: Problem[Any, Any]) -> list[str]:
        """Return the paths that have changed so far, in the problem or in a run's copy of it."""
        if self._before:
            self._paths.update(places_changed(self._before, outline_of(problem, self._solver)))
        return sorted(self._paths)


class EarlierRun:
    """What a folder holds, beside the run that is asked for now.

    Making it compares the specifications and calls none of the user's code, which might change
    what the next folder is compared with. `finished` may call it.
    """

    def __init__(
        self,
        folder: Path,
        specification: Mapping[str, Any],
        problem: Problem[Any, Any],
        solver: Solver,
        starts: Sequence[RouteSet],
    ) -> None:
        self._folder = folder
        self._problem = problem
        self._solver = solver
        saved_at = _written_at(folder / result_file.NAME)
        kept_at = _written_at(folder / checkpoint.NAME)
        self._has_checkpoint = kept_at > 0
        self._has_result = saved_at > kept_at
        stored: list[tuple[Mapping[str, Any], Sequence[str] | None]] = []
        if self._has_checkpoint:
            stored.append((checkpoint.read_specification(folder), None))
        if self._has_result:
            values = result_file.read(folder)
            stored.append((values.get("specification") or {}, values.get("maximised")))
        self._pairs: list[tuple[Mapping[str, Any], Mapping[str, Any]]] = []
        for before, maximised in stored:
            if not before:
                raise self._refusal(["it names no settings"])
            if is_released(before):
                pair = in_released_terms(before, maximised, specification, problem, solver, starts)
                self._pairs.append(pair)
            else:
                self._pairs.append((before, specification))

    def finished(self) -> Result | None:
        """Return the run's whole result, or None if it is yet to begin or to go on.

        Raises
        ------
        InputError
            If the folder holds a different run.
        CannotCompare
            If it may hold a different one.
        """
        for before, now in self._pairs:
            self._require_same(before, now)
        for before, now in self._pairs:
            if causes := incomparables(now, before.get(WORKING, ())):
                raise CannotCompare(
                    f"{listed(causes, 3)}, which cannot be compared with what it was. To keep "
                    "earlier runs, hold the data in its place, or open it within your function"
                )
        result = Result.load(self._folder, self._problem.city) if self._has_result else None
        if result and not result.interrupted:
            self._check_result(result)
            return result
        if self._has_checkpoint and made_with_own_code(self._pairs[0][1]):
            genomes = checkpoint.read_best(self._folder)
            self._require_none(figures.mismatch_in_archive(self._problem, genomes))
        return None

    def _check_result(self, result: Result) -> None:
        stored = result.specification
        if made_with_own_code(stored):
            allowed = leeway(stored, self._problem)
            self._require_none(
                figures.mismatch_in_result(
                    self._problem, result.solutions, stored.get(RESCORED), **allowed
                )
            )

    def _require_same(self, before: Mapping[str, Any], now: Mapping[str, Any]) -> None:
        differences = changes(before, now)
        if differences and not changes(before, {**now, OUTLINE: before[OUTLINE]}):
            # The stored run may have begun with a cache that an earlier run had filled.
            differences = changes(before, {**now, WORKING: self._working_places()})
        if differences:
            raise self._refusal(differences)

    def _working_places(self) -> list[str]:
        """The places that change when today's problem scores a design."""
        working = MutableState(self._problem, self._solver)
        with suppress(Exception):  # The refusal that follows says more than a user's error.
            genome = figures.sampled_genome(self._problem)
            evaluator_of(self._problem).design_of(genome).settled()
        return working.found_in(self._problem)

    def _require_none(self, mismatch: Mismatch | None) -> None:
        """Figures that differ by chance prove nothing, if all that the variant holds is equal."""
        is_equal = all(before[OUTLINE] == now[OUTLINE] for before, now in self._pairs)
        if mismatch and not (mismatch.is_chance and is_equal):
            raise self._refusal([f"{mismatch.in_words}, so what your code reads has changed"])

    def _refusal(self, differences: Sequence[str]) -> InputError:
        return InputError(
            f"{self._folder} holds a different run: {listed(differences)}. "
            "Go back to its settings, delete it, or choose another folder"
        )


def _written_at(path: Path) -> int:
    """When a file was last written, or 0 if there is none to be seen."""
    try:
        return max(1, path.stat().st_mtime_ns)
    except OSError:
        return 0
