"""The words of an edit: a verb, names, and then clauses on how often and when a line runs."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple

from transitopt.formats.headers import cleaned
from transitopt.formats.name_lists import masked
from transitopt.models.errors import InputError
from transitopt.models.window import DAY_MIN

EXAMPLES = {
    "close": "close 6",
    "run": "run 2 every 10 from 06:00 to 09:00",
    "reroute": "reroute 3 via Library, Hospital",
    "draw": "draw X through Station, Library, Hospital every 15",
}
"""Each verb, with an edit that uses it."""
VERBS_IN_WORDS = "an edit starts with close, run, reroute or draw"
SHORTEST_HEADWAY_MIN = 1

_SYNONYMS = dict.fromkeys(("remove", "delete", "cancel"), "close")
_SYNONYMS |= {"divert": "reroute", "re-route": "reroute", "add": "draw", "open": "draw"}
_OF_THE_ENDS = ("extend", "lengthen", "shorten", "truncate", "curtail")
"""Verbs for which there is no edit, since a line gets other ends by being drawn anew."""
_VERB = re.compile(r"([^\W\d_][\w-]*):?\s*(.*)")
_BULLET = re.compile(r"^([-*•]|\d+[.)])\s+")
_COMMENT = re.compile(r"(^|\s)(#(?!\d)|//)|^#")
_CLOCK = r"\d{1,2}(?:[:.h]?\d\d(?::00)?|h)?(?:\s*[ap]\.?m\.?)?|noon|midnight"
_TO = r"(?:\s+(?:to|until|till|and)\s+|\s*[-\u2013\u2014]\s*)"
_DAY = r"(?:week(?:day|end)|(?:mon|tues|wednes|thurs|fri|satur|sun)day)s?|sat|sun|\d{4}-\d\d-\d\d"
_CLAUSES = (
    r"every\s+(?P<minutes>-?\d+(?:[.,]\d+)?)\s*(?:m|min|mins|minutes?)?",
    r"every\s+(?P<hours>\d+(?:[.,]\d+)?)\s*(?:h|hours?)",
    r"(?P<hourly>hourly|every\s+hour)",
    r"(?P<half_hourly>half[- ]hourly|every\s+half[- ](?:an\s+)?hour)",
    rf"(?:from|between)\s+(?P<start>{_CLOCK}){_TO}(?P<end>{_CLOCK})",
    rf"(?P<start>\d\d?:\d\d){_TO}(?P<end>\d\d?:\d\d)",
    rf"(?:from|after)\s+(?P<start>{_CLOCK})",
    rf"(?:until|till|before)\s+(?P<end>{_CLOCK})",
    rf"on\s+(?P<days>(?:{_DAY})(?:(?:\s*,\s*|\s+and\s+)(?:{_DAY}))*)",
)
_ENDINGS = [re.compile(rf"[\s,]+(?:{clause})$", re.IGNORECASE) for clause in _CLAUSES]


class Edit(NamedTuple):
    """One way to read a statement."""

    verb: str
    names: str
    """What stands between the verb and the clauses."""
    headway_min: float | None = None
    start: float | None = None
    end: float | None = None
    """These two are minutes after midnight."""
    days: tuple[str, ...] | None = None

    @property
    def has_hours(self) -> bool:
        return self.start is not None or self.end is not None

    @property
    def has_times(self) -> bool:
        """Whether it names hours or days."""
        return self.has_hours or bool(self.days)


def statements(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that holds anything with its number, without comments and bullets."""
    for number, line in enumerate(map(cleaned, re.split(r"\r\n?|\n", text)), 1):
        line = line.strip(" \t,;")
        if re.fullmatch(r'"([^"]|"")*"', line):  # A spreadsheet has saved it as one cell.
            line = line[1:-1].replace('""', '"')
        comment = _COMMENT.search(masked(line))
        line = _BULLET.sub("", line[: comment.start() if comment else None]).strip(" \t,;.")
        if line and not line.startswith("```"):
            yield number, line


def looks_like_edits(text: str) -> bool:
    """Return whether any line of a text starts with a verb of the edits, even a misspelt one."""
    words = (_VERB.match(statement) for _, statement in statements(text))
    verbs = [*EXAMPLES, *_SYNONYMS, *_OF_THE_ENDS]
    return any(get_close_matches(word[1].lower(), verbs, cutoff=0.75) for word in words if word)


def readings(statement: str) -> list[Edit]:
    """Return the ways to read a statement, since a name may end like a clause.

    The first takes all after the verb for names, and each further one has one more clause.

    Raises
    ------
    InputError
        If the verb is unknown, or a clause is impossible or comes twice.
    """
    words = _VERB.match(statement)
    word = words[1].lower() if words else statement.split()[0]
    verb = _SYNONYMS.get(word, word)
    if not words or verb not in EXAMPLES:
        raise InputError(f'"{word[:40]}" is no edit; {_remedy(word)}')
    edits = [Edit(verb, words[2])]
    while found := _last_clause(edits[-1].names):
        stated = _values(found.groupdict())
        if any(getattr(edits[-1], key) is not None for key in stated):
            raise InputError(
                f'"{found[0].strip(" ,")}" is followed by another such; give each a line of its own'
            )
        edits.append(edits[-1]._replace(names=edits[-1].names[: found.start()], **stated))
    return edits


def _remedy(word: str) -> str:
    """What to write in place of a word that is no verb of the edits."""
    if get_close_matches(word, _OF_THE_ENDS, cutoff=0.75):
        return (
            f"{VERBS_IN_WORDS}. To give a line other ends, close it and draw it anew through its "
            'ends and main stops: "close 3", and on the next line "draw 3 through A, B, C every 30"'
        )
    if nearest := get_close_matches(word, EXAMPLES, n=1, cutoff=0.6):
        return f'{VERBS_IN_WORDS}: did you mean "{nearest[0]}"?'
    return f"{VERBS_IN_WORDS}, and you may begin any title with #"


def _last_clause(text: str) -> re.Match[str] | None:
    found = filter(None, (ending.search(masked(text)) for ending in _ENDINGS))
    return min(found, key=re.Match.start, default=None)


def _values(words: dict[str, str]) -> dict[str, Any]:
    """The fields of an `Edit` that a clause's words give."""
    if "days" in words:
        return {"days": tuple(re.findall(_DAY, words["days"].lower()))}
    if words.keys() & {"start", "end"}:
        return {key: _minutes_after_midnight(time) for key, time in words.items()}
    ((unit, count),) = words.items()
    if unit in ("hourly", "half_hourly"):
        return {"headway_min": 60.0 if unit == "hourly" else 30.0}
    minutes = float(count.replace(",", ".")) * (60 if unit == "hours" else 1)
    if not SHORTEST_HEADWAY_MIN <= minutes <= DAY_MIN:
        raise InputError(
            f"a line cannot run every {minutes:g} minutes; give from {SHORTEST_HEADWAY_MIN} to "
            f'{DAY_MIN:,}, or "close" it'
        )
    return {"headway_min": minutes}


def _minutes_after_midnight(time: str) -> float:
    time = time.lower().replace("noon", "12").replace("midnight", "24")
    parts = re.match(r"(\d\d??)(?:[:.h]?(\d\d))?(?!\d)[^ap]*([ap])?", time)
    assert parts
    hours = int(parts[1])
    minutes = int(parts[2] or 0)
    if minutes >= 60 or (parts[3] and hours > 12):
        raise InputError(f'"{time}" is no time of day; write it like 06:30')
    if parts[3]:
        hours = hours % 12 + (12 if parts[3] == "p" else 0)
    return 60.0 * hours + minutes
