"""Text files as people save them."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from pyfilo._errors import InputError
from pyfilo._limits import MAX_LINE_LENGTH, MAX_TABLE_ROWS, MAX_TEXT_BYTES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or zip archive",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x1f\x8b": "gzipped",
}
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII)
_FILLED_LINE = re.compile(r'^[ \t,;|"]*+[^\n].*', re.MULTILINE)  # a spreadsheet writes an empty row as its separators
_JAPANESE_WORD = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}")


def read_bytes(path: Path, limit: int, first: int = -1) -> bytes:
    """Return a file's contents, or only its `first` bytes. A missing, empty or too large file is an InputError."""
    try:
        if not path.is_file():
            raise InputError(_why_missing(path))
        size = path.stat().st_size
        if size > limit:
            raise InputError(f"{path} has {size / 2**20:.0f} MB and the limit is {limit // 2**20} MB")
        if not size:
            raise InputError(f"{path} is empty")
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_text(path: Path) -> str:
    """Return a file's text with Unix line ends, from UTF-8, UTF-16, UTF-32, Shift-JIS or Latin-1."""
    raw = read_bytes(path, MAX_TEXT_BYTES)
    for start, kind in _BINARY_SIGNATURES.items():
        if raw.startswith(start):
            raise InputError(f"{path} is {kind}; save it as plain text")
    text = _decode(raw).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for count, line in enumerate(islice(_FILLED_LINE.finditer(text), MAX_TABLE_ROWS + 1), 1):
        if count > MAX_TABLE_ROWS:
            raise InputError(f"{path} has more lines than the limit, which is {MAX_TABLE_ROWS}")
        if line.end() - line.start() > MAX_LINE_LENGTH:
            raise InputError(f"{path} has a line of more than {MAX_LINE_LENGTH} characters, which is the limit")
    return text


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number, from 1, and the text of each line that holds more than blanks and separators."""
    number, counted_to = 1, 0
    for line in _FILLED_LINE.finditer(text):
        number, counted_to = number + text.count("\n", counted_to, line.start()), line.start()
        yield number, line[0]


def parse_number(text: str) -> float | None:
    """Return a number written as C or Fortran would, or None."""
    text = unicodedata.normalize("NFKC", text).strip().replace("\u2212", "-")
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None


def nearest_name(name: str, names: Iterable[str]) -> str:
    """Return the cure for an unknown name: the nearest valid one, or the list."""
    names = sorted(names)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"


def _decode(raw: bytes) -> str:
    """Decode by the byte order mark if there is one, and otherwise by the first encoding that fits."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    if encoding:
        return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        repaired = raw.decode("utf-8", errors="replace")
        sound = len(repaired) - len(repaired.encode("ascii", "ignore")) - repaired.count("\ufffd")
        if repaired.count("\ufffd") < sound / 2:  # UTF-8 with a stray byte
            return repaired
        japanese = raw.decode("cp932", errors="replace")
        if "\ufffd" not in japanese and _JAPANESE_WORD.search(japanese):
            return japanese
        return raw.decode("cp1252", errors="replace")


def _why_missing(path: Path) -> str:
    if path.exists():
        return f"{path} is not a file"
    neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    close = difflib.get_close_matches(path.name, neighbours, n=1, cutoff=0.8)
    return f"{path} does not exist" + (f"; did you mean {close[0]!r}?" if close else "")
