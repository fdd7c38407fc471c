"""Text files, in whichever encoding they were saved."""

import bz2
import codecs
import gzip
import io
import json
import logging
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from transitopt.formats.limits import MOST_BYTES, require_at_most
from transitopt.models.errors import InputError

log = logging.getLogger(__name__)

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_CODE_PAGES = ["gb18030", "big5", "cp932", "cp949", "cp874", *(f"cp{n}" for n in range(1250, 1258))]
WESTERN = "Windows-1252"
_ACCENTS = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜßàáâãäåæçèéêëìíîïñòóôõöøùúûüœ°ºª´‘’“”–—…€©·«»²\xa0")  # noqa: RUF001
_FEWEST_BYTES_TO_DETECT = 60
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_bytes(path: Path) -> bytes:
    """A file's content, unpacked if it is compressed."""
    try:
        require_at_most(path.stat().st_size, MOST_BYTES, "bytes", path.name, "use a smaller area")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for packer in (packer for mark, packer in _PACKERS.items() if re.match(mark, data)):
        unpacked = io.BytesIO()
        try:
            with packer.open(io.BytesIO(data)) as file:
                while unpacked.tell() <= MOST_BYTES and unpacked.write(file.read(2**24)):
                    pass
        except (OSError, EOFError, zlib.error, lzma.LZMAError):
            raise InputError(f"{path.name} is cut off or damaged; download it again") from None
        require_at_most(unpacked.tell(), MOST_BYTES, "bytes", path.name, "use a smaller area")
        return unpacked.getvalue()
    return data


def read_text(path: Path) -> str:
    return as_utf8(read_bytes(path), path.name).decode()


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path.name}, line {error.lineno}: not valid JSON ({error.msg}); "
            "mend that line, or restore the file if it is cut off"
        ) from None


def find_companion(path: Path, *names: str) -> Path | None:
    """The first of these files that stands beside `path`, in any letter case."""
    beside = {other.name.lower(): other for other in path.parent.iterdir()}
    return next((beside[name.lower()] for name in names if name.lower() in beside), None)


def companion(path: Path, name: str) -> Path:
    if found := find_companion(path, name):
        return found
    raise InputError(f"{path.name} needs {name} beside it; put that file in {path.parent}")


def as_utf8(data: bytes, name: str, kindred: Callable[[], bytes] = bytes) -> bytes:
    """Text as UTF-8 with `\\n` line ends and no byte-order mark.

    `kindred` gives more text from the same source, which helps to tell a legacy code page.
    """
    if wide := _wide_encoding(data):
        try:
            data = data.decode(wide).encode()
        except UnicodeError:
            raise InputError(f"{name} is cut off or is not text; save it again") from None
    if re.search(rb"[\x01-\x08]", data[:4096]):
        raise InputError(f"{name} is not a text file; save it as CSV or xlsx")
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        return _from_code_page(data, kindred(), name, line).encode()
    return data


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and data[1] == data[3] == 0 != data[0]:
        return "utf-16-le"
    if len(data) >= 4 and data[0] == data[2] == 0 != data[1]:
        return "utf-16-be"
    return None


def _from_code_page(data: bytes, kindred: bytes, name: str, line: int) -> str:
    encoding = code_page_of(kindred + b"\n" + data)
    if encoding == WESTERN:
        return as_western(data)
    if encoding is None:
        raise InputError(
            f"{name}, line {line}: the text is not UTF-8, and its code page cannot be told from "
            'so few letters; save the file as UTF-8 (in Excel, "CSV UTF-8")'
        )
    log.warning("%s is not UTF-8 and was read as %s; check its names.", name, encoding)
    return data.decode(encoding, errors="replace")


def code_page_of(data: bytes, fewest_bytes: int = _FEWEST_BYTES_TO_DETECT) -> str | None:
    """The likely encoding of text that is not UTF-8, or None if it has too few letters to tell."""
    found = re.findall(rb"[A-Za-z\x80-\xff][@-~\x80-\xff ]*", data)
    words = b" ".join(dict.fromkeys(found))
    if _is_western(words.decode(errors="surrogateescape")):
        return WESTERN
    foreign = b" ".join(word for word in words.split() if not word.isascii())
    return _detect(foreign) if len(foreign) >= fewest_bytes else None


def as_western(data: bytes) -> str:
    """Byte by byte, because edits in two programs leave UTF-8 and Windows-1252 in one file."""
    text = data.decode(errors="surrogateescape")
    return _UNDECODED.sub(lambda byte: _western_letter(byte[0]), text)


def _western_letter(undecoded: str) -> str:
    return undecoded.encode(errors="surrogateescape").decode(WESTERN, errors="replace")


def _is_western(text: str) -> bool:
    """Western languages have a few accented letters among plain ones; other scripts have runs."""
    odd = _UNDECODED.findall(text)
    runs = re.findall(r"[^\x00-\x7f]{3,}", text)
    foreign = sum(_western_letter(byte) not in _ACCENTS for byte in odd)
    return foreign + sum(len(_UNDECODED.findall(run)) for run in runs) <= len(odd) / 20


def _detect(words: bytes) -> str | None:
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else None
