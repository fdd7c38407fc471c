"""The one error that bad input raises, and the phrases that its messages share."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class InputError(ValueError):
    """A file, parameter or request cannot be used. The message names the cause and a remedy."""


def counted(count: int, noun: str) -> str:
    """Such as "1 stop" or "1,200 stops"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names joined by commas, with a count in place of those beyond `most`."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def excesses(violations: Mapping[str, float]) -> str:
    """Each broken limit with its excess, as in "fleet by 2, annual_cost by 150,800"."""
    sizes = (f"{size:,.0f}" if size >= 1000 else f"{size:.4g}" for size in violations.values())
    return ", ".join(f"{name} by {size}" for name, size in zip(violations, sizes, strict=True))


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, which suggests the nearest known one."""
    choices = list(known)
    if not choices:
        return InputError(f'unknown {kind} "{name}". There are none to choose from')
    nearest = get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f'; did you mean "{nearest[0]}"?' if nearest else "."
    return InputError(f'unknown {kind} "{name}"{hint} Choose from: {listed(choices, 60)}')
