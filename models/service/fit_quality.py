"""How well fitted demand reproduces counts, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from transitopt.models.service.weights import Weights

CHECKS = {
    "withheld": "Counts that a trial fit was not given",
    "unfitted": "The same, before any fit",
    "unweighted": "The same, fitted without weights on walking and waiting",
    "withheld_by_route": "Those stops, summed by route",
    "used": "Counts that the fit was given",
}


def in_words(fit: Mapping[str, Any]) -> Iterator[str]:
    for key, label in CHECKS.items():
        if check := fit.get(key):
            rank = check["rank_correlation"]
            ranked = "" if rank is None else f"rank correlation {rank:.2f}, "
            near = f"{check['within_25_share']:.0f}% within 25%"
            yield f"{label} ({check['counts']:,}): {ranked}{near}."
    if fit.get("weights_are_fitted"):
        yield f"The weights are fitted without the withheld counts: {Weights(**fit['weights'])}."
    elif "weights" in fit:
        yield f"There are too few counts to fit the weights, so {Weights(**fit['weights'])}."
    if "withheld" not in fit:
        yield "There are too few counts to withhold any, so the fit is untested."
