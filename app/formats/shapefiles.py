"""The text of a Shapefile that does not state its encoding."""

import codecs
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from transitopt.formats.text import WESTERN, as_western, code_page_of

log = logging.getLogger(__name__)

Fields = list[tuple[str, list[Any]]]
"""Each field's name, with its value for every feature."""
_LANGUAGE_BYTE = slice(29, 30)
_ANY_ANSI = b"\x57"
"""The language that many programs put in a .dbf, whatever they then write."""


def states_its_encoding(shapefile: Path, reported: str) -> bool:
    """Whether its .cpg or .dbf names one. pyogrio has then `reported` the UTF-8 that GDAL gives."""
    table = shapefile.with_suffix(".dbf")
    if reported != "UTF-8" or not table.exists():
        return False
    with table.open("rb") as file:
        language = file.read(32)[_LANGUAGE_BYTE]
    return language != _ANY_ANSI or shapefile.with_suffix(".cpg").exists()


def decoded(fields: Fields, file: str, claims_western: bool) -> Fields:
    """Fields that were read as ISO-8859-1, in the encoding that their bytes show.

    A guess gives a warning, unless it is Windows-1252 and the .dbf claims that too.
    """
    cells = (cell for name, values in fields for cell in (name, *values))
    texts = {cell: cell.encode("latin-1") for cell in cells if isinstance(cell, str)}
    decode = _decoder(list(texts.values()), file, claims_western)
    true = {text: decode(raw) for text, raw in texts.items()}
    return [(true[name], [true.get(cell, cell) for cell in values]) for name, values in fields]


def _decoder(texts: list[bytes], file: str, claims_western: bool) -> Callable[[bytes], str]:
    joined = b"\n".join(texts)
    try:
        # A lone accent at the end of a text looks like a letter of UTF-8 that was cut short.
        if joined.isascii() or not "".join(map(_whole_letters, texts)).isascii():
            return _whole_letters
    except UnicodeDecodeError:
        pass
    encoding = code_page_of(joined, fewest_bytes=0)
    if encoding == WESTERN and claims_western:
        return as_western
    encoding = encoding or WESTERN
    log.warning(
        "%s does not state its encoding and was read as %s. If its names look wrong, put a .cpg "
        "file that names the code page, like 1250, beside the .shp.",
        file,
        encoding,
    )
    if encoding == WESTERN:
        return as_western
    return partial(bytes.decode, encoding=encoding, errors="replace")


def _whole_letters(text: bytes) -> str:
    """UTF-8, which a field of fixed width may have cut off within its last letter."""
    return codecs.getincrementaldecoder("utf-8")().decode(text)
