"""Which figures a case has, where they are kept, and what their captions say."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from transitopt.experiments.cases import Case
from transitopt.experiments.comparison import Comparison
from transitopt.experiments.indicators import REFERENCE
from transitopt.experiments.plan import file_name

MOST_BANDS = 3
"""More hatched bands than this hide each other and the lines, so bars show the spread instead."""


def figure_folder(case: Case) -> PurePosixPath:
    """Return the place of a case's figures in the experiment's folder."""
    return PurePosixPath("figures", file_name(case.instance), file_name(case.label))


def figure_files(case: Case, formats: Sequence[str]) -> list[str]:
    """Return the files in the experiment's folder that a case's figures may take."""
    objectives = len(case.problem.objectives)
    names = ["values", "convergence"] if objectives == 1 else ["fronts", "hypervolume"]
    names += ["attainment"] if objectives == 2 else []
    return [f"{figure_folder(case)}/{name}.{ending}" for name in names for ending in formats]


def has_bands(comparison: Comparison) -> bool:
    """Return whether the spread over the seeds is drawn as bands, and not as vertical bars."""
    return len(comparison.by_solver) <= MOST_BANDS


def captions_of(comparison: Comparison) -> dict[str, str]:
    """Return the caption of each figure that suits the case, by the figure's name.

    Each ends with the notes on the instance's data. A case without a feasible run has no figures.
    """
    if not comparison.any_feasible:
        return {}
    spread = "hatched bands" if has_bands(comparison) else "vertical bars"
    progress = (
        "against seconds and against evaluations, both on a logarithmic scale. Lines give the "
        f"median over the seeds, and {spread} reach from the lower to the upper quartile."
    )
    captions = {}
    if len(comparison.objectives) == 1:
        captions["values"] = (
            "The best value of each feasible run (markers) and each solver's median (short "
            "vertical line), best solver first."
        )
        captions["convergence"] = f"The best value found so far, {progress}"
    else:
        captions["fronts"] = "The front of each solver's median run by hypervolume."
        if len(comparison.objectives) == 2:
            captions["attainment"] = (
                "Attainment surfaces. Lines give what half of a solver's runs attain, and "
                f"{spread} reach from what one run attains to what all do."
            )
        captions["hypervolume"] = f"Hypervolume {progress} {_scale(comparison)}"
    notes = comparison.case.problem.city.notes
    return {name: " ".join([caption, *notes]) for name, caption in captions.items()}


def _scale(comparison: Comparison) -> str:
    ends = "; ".join(
        f"{name} from {ideal + 0.0:,.7g} to {nadir + 0.0:,.7g}"
        for name, (ideal, nadir, _) in comparison.scale_marks().items()
    )
    return (
        f"Objectives are scaled from 0 to 1 ({ends}), "
        f"and hypervolume is taken up to {REFERENCE} in each."
    )
