"""The files of Geopsy and swprepost that are more than a table."""

import contextlib
import gzip
import io
import re
import tarfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pyfilo import InputError
from pyfilo.plugin_api import numbered_lines

_MOST_BYTES = 16 * 2**20  # of a target, unpacked
_BLOCK = re.compile(r"#\s*\d+ (Rayleigh|Love) dispersion mode", re.IGNORECASE)
_MODE = re.compile(r"#\s*Mode (\d{1,6})\s*$", re.IGNORECASE)
_DESCRIPTION = re.compile(r"#\s*(rayleigh|love) (\d{1,6})[\s,;]*$", re.IGNORECASE)


def stated_modes(text: str) -> list[tuple[str, int]]:
    """Return the waves and modes that swprepost's comments say a curve may be of."""
    matches = (_DESCRIPTION.match(line.strip().replace('"', "")) for _, line in numbered_lines(text[:10_000]))
    return [(match[1].lower(), int(match[2])) for match in matches if match]


def gpdc_columns(text: str) -> dict[str, list[Any]] | None:
    """Return the columns of the curves that gpdc prints, mode by mode, or None if the text is of another kind."""
    if not _BLOCK.search(text[:10_000]):
        return None
    rows, wave, mode = [], "", "0"
    for _, line in numbered_lines(text):
        if block := _BLOCK.match(line):
            wave = block[1]
        elif number := _MODE.match(line):
            mode = number[1]
        elif not line.lstrip().startswith("#"):
            rows.append([*[*line.split(), "", ""][:2], wave, mode])
    headings = ("frequency", "slowness (s/m)", "wave", "mode")
    return {heading: [row[index] for row in rows] for index, heading in enumerate(headings)}


def target_columns(path: Path) -> dict[str, list[Any]]:
    """Return the columns of the dispersion curves in a target of Dinver. A curve with several modes takes the first."""
    rows = []
    for target in _target_tree(path).iterfind(".//*[@type='dispersion']"):
        for curve in target.iterfind("ModalCurve"):
            wave = curve.findtext("Mode/polarization") or curve.findtext("Mode/polarisation")
            labels = [wave, curve.findtext("Mode/index"), curve.findtext("Mode/slowness")]
            is_enabled = curve.findtext("enabled") != "false"
            for point in curve.iterfind("*[x]"):
                is_valid = is_enabled and point.findtext("valid") != "false"
                rows.append([*(point.findtext(name) for name in ("x", "mean", "stddev")), int(is_valid), *labels])
    if not rows:
        raise InputError(f"{path} holds no dispersion curve")
    headings = ("frequency", "slowness (s/m)", "sigma", "valid", "wave", "mode", "type")
    return {heading: [row[index] for row in rows] for index, heading in enumerate(headings)}


def _target_tree(path: Path) -> ElementTree.Element:
    """A target is a gzipped tar archive that holds contents.xml."""
    faults = (
        OSError,
        EOFError,
        KeyError,
        ValueError,
        LookupError,
        zlib.error,
        tarfile.TarError,
        ElementTree.ParseError,
    )
    with contextlib.suppress(*faults), gzip.open(path) as unpacked:
        raw = unpacked.read(_MOST_BYTES + 1)
        if len(raw) <= _MOST_BYTES:
            with tarfile.open(fileobj=io.BytesIO(raw), mode="r:") as archive:
                contents = archive.extractfile("contents.xml")
                xml = contents.read(_MOST_BYTES) if contents else b""
            if b"<!ENTITY" not in xml.replace(b"\0", b""):
                return ElementTree.fromstring(xml)
    raise InputError(
        f"{path} is no target of Dinver under {_MOST_BYTES >> 20} MB, or is damaged; export the curve as text"
    )
