"""Names as people type them: without their case, accents, punctuation or leading zeros."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher

MOST_SUGGESTIONS = 3
LEAST_LIKENESS = 0.5
"""A name is suggested if it has this share of another's letters, or of its words."""


def folded(name: str) -> str:
    """Return the words of a name, so that "São  João & 05th" equals "sao joao and 5th".

    Commas count as words, since they may also part one name from the next.
    """
    letters = unicodedata.normalize("NFKD", name.casefold().replace("&", " and "))
    plain = "".join(c for c in letters if not unicodedata.combining(c) and c not in "'\u2019")
    words = re.findall(r"[^\W_]+|,", plain)
    return " ".join(re.sub(r"^0+(?=\d)", "", word) for word in words)


def nearest_names(name: str, known: Iterable[str]) -> list[str]:
    """Return the few known names that are most like a misspelt or partial one, the best first."""
    wanted = folded(name)
    words = set(wanted.split())
    matcher = SequenceMatcher(b=wanted, autojunk=False)
    merits = {}
    for other in dict.fromkeys(known):
        plain = folded(other)
        matcher.set_seq1(plain)
        shared = len(words.intersection(plain.split())) / max(len(words), 1)
        likeness = matcher.ratio()
        if likeness >= LEAST_LIKENESS or shared >= LEAST_LIKENESS:
            merits[other] = likeness + shared / 4 + (shared == 1) / 4
    best = sorted(merits, key=merits.__getitem__, reverse=True)[:MOST_SUGGESTIONS]
    return [other for other in best if merits[other] >= 0.8 * merits[best[0]]]


def not_found(kind: str, name: str, known: Iterable[str], otherwise: str) -> str:
    """Return a message on an unknown name, with the nearest known ones or else with a remedy."""
    nearest = " or ".join(f'"{other}"' for other in nearest_names(name, known))
    remedy = f"did you mean {nearest}?" if nearest else otherwise
    return f'unknown {kind} "{name[:60]}"; {remedy}'
