"""Finding a table's header, below any titles and under any of its columns' usual names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from transitopt.formats.cells import Row, Sheet
from transitopt.formats.writing import from_text
from transitopt.models.errors import InputError, listed, unknown


def cleaned(cell: str) -> str:
    text = unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\xa0", " ")
    return from_text(text.strip())


def _squashed(header: str) -> str:
    return re.sub(r"[\W_]", "", cleaned(header).casefold())


@dataclass(frozen=True)
class Columns:
    """The columns that a reader knows."""

    required: Sequence[str]
    optional: Sequence[str]
    synonyms: Mapping[str, Sequence[str]]
    named: Mapping[str, str] | None = None
    """The headers that the user gave for some, where `--column` can be given."""

    @cached_property
    def _meanings(self) -> dict[str, str]:
        names = [*self.required, *self.optional]
        others = {_squashed(word): name for name in names for word in self.synonyms.get(name, ())}
        meanings = others | {_squashed(name): name for name in names}
        named = self.named or {}
        taken = set(map(_squashed, named.values()))
        return {key: name for key, name in meanings.items() if not (name in named or key in taken)}

    def found_in(self, row: Row) -> set[str]:
        keys = set(map(_squashed, row.cells))
        found = {name for name, header in (self.named or {}).items() if _squashed(header) in keys}
        return found | {self._meanings[key] for key in keys if key in self._meanings}

    def remedy(self, name: str, otherwise: str) -> str:
        return otherwise if self.named is None else f"say which it is with --column {name}=NAME"

    def lacking_in(self, row: Row) -> list[str]:
        found = self.found_in(row)
        return [name for name in self.required if name not in found]

    def best_row(self, sheet: Sheet) -> Row:
        def merit(row: Row) -> tuple[bool, bool, int, int]:
            found = len(self.found_in(row))
            # Spaces come last, because a title's words may well be column names.
            complete = found > 0 and not self.lacking_in(row)
            return complete, found > 0 and row.separator != " ", found, -row.line

        return max(sheet.top_rows(), key=merit, default=Row(1, []))

    def locate(self, sheets: Sequence[Sheet]) -> tuple[Sheet, Row]:
        """The one sheet that has these columns, and its header."""
        headers = [(sheet, self.best_row(sheet)) for sheet in sheets]
        headers.sort(key=lambda pair: -len(self.found_in(pair[1])))
        named = [(sheet, row) for sheet, row in headers if self.found_in(row)]
        fitting = [(sheet, row) for sheet, row in named if not self.lacking_in(row)]
        if len(fitting) > 1:
            raise several_sheets([sheet for sheet, _ in fitting])
        sheet, row = (fitting or headers)[0]
        for name, header in (self.named or {}).items():
            if name not in self.found_in(row):
                raise sheet.error(row.line, str(unknown("column", header, map(cleaned, row.cells))))
        if lacking := self.lacking_in(row):
            others = self.synonyms.get(lacking[0])
            raise sheet.error(
                row.line,
                f'no column "{lacking[0]}"{f" (or {listed(others, 4)})" if others else ""} among '
                f"{listed(cell[:40] for cell in row.cells)}; "
                + self.remedy(lacking[0], f"the header must name {listed(self.required)}"),
            )
        return sheet, row

    def positions(self, sheet: Sheet, header: Row, others: bool) -> dict[str, int]:
        """Where each column is. A column's own name goes before its synonyms."""
        keys = [_squashed(cell) for cell in header.cells]
        known = {}
        for name in sorted(self.found_in(header)):
            own = _squashed((self.named or {}).get(name, name))
            places = [
                i
                for i, key in enumerate(keys)
                if key == own and self._meanings.get(key, name) == name
            ]
            places = places or [i for i, key in enumerate(keys) if self._meanings.get(key) == name]
            if len(places) > 1:
                both = " and ".join(f'"{header.cells[place].strip()}"' for place in places)
                remedy = self.remedy(name, "rename or drop one")
                raise sheet.error(header.line, f'{both} could each be "{name}"; {remedy}')
            known[name] = places[0]
        found: dict[str, int] = {}
        for place, cell in enumerate(header.cells):
            name = "_".join(cleaned(cell).lower().split())
            if place in known.values():
                found |= {role: place for role in known if known[role] == place}
            elif others and name:
                found[f"{name}_{place + 1}" if name in found or name in known else name] = place
        return found


def column_names(
    pairs: Sequence[str], files: Mapping[str, tuple[object, Sequence[str]]]
) -> dict[str, dict[str, str]]:
    """The user's ROLE=NAME pairs, for each option that gives a file with its roles."""
    named: dict[str, dict[str, str]] = {option: {} for option in files}
    for role, _, name in (map(str.strip, pair.partition("=")) for pair in pairs):
        fitting = [option for option in files if role in files[option][1]]
        option = max(fitting, key=lambda option: bool(files[option][0]), default=None)
        if not name:
            raise InputError(f'--column "{role}": write it as ROLE=NAME, like population=total')
        if option is None:
            raise unknown(
                "role for --column", role, (r for _, roles in files.values() for r in roles)
            )
        if not files[option][0]:
            raise InputError(f"--column {role}={name} names a column of {option}; give that file")
        if named[option].setdefault(role, name) != name:
            raise InputError(f'--column gives two names for "{role}"; keep one')
    return named


def several_sheets(sheets: Sequence[Sheet]) -> InputError:
    return InputError(
        f"several sheets could be the table: {listed(sheet.name for sheet in sheets)}; "
        f'keep one, or name it as in "{sheets[0].name}"'
    )
