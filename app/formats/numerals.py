"""Numbers as people write them: with a decimal point or comma, and with grouped thousands."""

import re
import unicodedata
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transitopt.models.arrays import Floats

MISSING = frozenset({"", "na", "n/a", "nan", "null", "none", "-", "#n/a"})
UNCALCULATED = "#formula"
"""Stands for a worksheet's cell whose formula has no stored value."""

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")  # noqa: RUF001
_WITH_MARK = {
    mark: re.compile(rf"[+-]?([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d*)(\{mark}\d*)?([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}


@dataclass
class Numerals:
    """Reads one file's numbers. Its other cells settle whether `1,234` is above a thousand."""

    separator: str
    cells: Callable[[], Iterable[str]]
    exact: Container[str] = ()
    """The cells that the file holds as numbers, and not as text. These have a decimal point."""

    def read_all(self, texts: Sequence[str]) -> Floats | None:
        """The quick way, for plain numbers. None says that each must be read on its own."""
        joined = "".join(texts)
        if "_" in joined:
            return None
        if "." in joined and self._mark != "." and any(map(self._is_doubtful, texts)):
            return None
        try:
            return np.array(texts, dtype=float)
        except ValueError:
            return None

    def read(self, text: str) -> float:
        """A number, or NaN for a missing one. A ValueError says what is wrong with the text."""
        require_calculated(text)
        text = _SPACED.sub("", unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip())
        if text.lower() in MISSING:
            return np.nan
        marks = _possible_marks(text)
        if not marks or not re.match(r"[+-]?[.,]?\d", text):
            raise ValueError("is not a number; write digits only, like 12.5")
        mark = marks[0]
        if self._is_doubtful(text):
            mark = self._mark if "." in text else self._proven_mark
        if not mark:
            whole = re.sub("[.,]", "", text)
            part = re.sub("[.,]", ".", text)
            raise ValueError(f"could mean {whole} or {part}; write {whole} or {part}0")
        return float(text.replace("," if mark == "." else ".", "").replace(",", "."))

    def _is_doubtful(self, text: str) -> bool:
        return reads_two_ways(text) and text not in self.exact

    @cached_property
    def _mark(self) -> str:
        """What to assume of `1.234`. Semicolons come from places where it is a whole number."""
        if self.separator == ",":
            return "" if self._proven_mark == "," else "."
        return self._proven_mark or ("" if self.separator == ";" else ".")

    @cached_property
    def _proven_mark(self) -> str:
        """The decimal mark of the first cells that can be read one way only, if they agree."""
        proofs: list[str] = []
        for cell in self.cells():
            if ("." in cell or "," in cell) and len(marks := _possible_marks(cell.strip())) == 1:
                proofs += marks
                if len(proofs) == 1000:
                    break
        return proofs[0] if len(set(proofs)) == 1 else ""


def require_calculated(cell: str) -> None:
    if cell == UNCALCULATED:
        raise ValueError(
            "is a formula that was never calculated; open the workbook in a spreadsheet and save it"
        )


def _possible_marks(text: str) -> list[str]:
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]


def reads_two_ways(text: str) -> bool:
    """Whether a number's one mark may be a decimal mark or may group thousands, as in 1.234."""
    return _EITHER.fullmatch(text) is not None


def numeral(value: float) -> str:
    """The shortest text that reads back as the same number; blank for NaN."""
    return "" if value != value else repr(value).removesuffix(".0")


def written(values: Floats) -> list[str]:
    return list(map(numeral, values.tolist()))
