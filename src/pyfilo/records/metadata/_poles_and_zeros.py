"""SAC's files of poles and zeros, as rdseed, the IRIS web service and ObsPy write them."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo.io._text import numbered_lines, parse_number, read_text
from pyfilo.io._times import UnreadableTime, parse_times
from pyfilo.records.metadata._channel import Channel
from pyfilo.records.metadata._station_xml import ground_elevation, water_depth
from pyfilo.records.traces._codes import component_of, measurand_of

_KEYWORD = re.compile(rb"^\s*(ZEROS|POLES)[ \t]+\d", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"\*\s*([A-Z][A-Z0 ]{0,30})(\(\w+\))?\s*:(.*)")
_FILE_NAME = re.compile(r"SAC_PZs_([^_]*)_([^_]+)_([^_]+)_([^_]*).*|SACPZ\.([^.]*)\.([^.]+)\.([^.]*)\.([^.]+).*")
_MOST_ROOTS = 200


@dataclass
class _Block:
    """One channel's part of a file."""

    comments: dict[str, str] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=lambda: {"ZEROS": [], "POLES": []})
    counts: dict[str, int] = field(default_factory=dict)
    constant: float | None = None

    def number(self, key: str) -> float:
        value = parse_number(self.comments.get(key, "").partition(" ")[0])
        return math.nan if value is None else value


def holds_poles_and_zeros(raw: bytes) -> bool:
    return bool(_KEYWORD.search(raw[:20_000].replace(b"\0", b"").replace(b"\r", b"\n")))


def read_poles_and_zeros(path: Path) -> list[Channel]:
    """Return a file's channels. Their codes come from its comments, or else from its name."""
    return [_channel(path, block) for block in _blocks(path)]


def _blocks(path: Path) -> Iterator[_Block]:
    """A block ends where a comment follows its numbers, or where a keyword comes again."""
    block, section = _Block(), ""
    for number, line in numbered_lines(read_text(path)):
        text = line.strip()
        keyword, *words = text.upper().split() or ["*"]
        if (keyword[0] in "*#" and block.constant is not None) or keyword in block.counts:
            yield block
            block, section = _Block(), ""
        if keyword[0] in "*#":
            if comment := _COMMENT.fullmatch(text):
                key = comment[1].strip()
                block.comments["SEED DIP" if (key, comment[2]) == ("DIP", "(SEED)") else key] = comment[3].strip()
            continue
        is_keyword = keyword in ("ZEROS", "POLES", "CONSTANT")
        parsed = map(parse_number, words if is_keyword else [keyword, *words])
        values = [value for value in parsed if value is not None and math.isfinite(value)]
        if keyword == "CONSTANT" and len(values) == 1:
            block.constant, section = values[0], ""
        elif is_keyword and len(values) == 1 and values[0] in range(_MOST_ROOTS):
            block.counts[keyword], section = int(values[0]), keyword
        elif section and len(values) == 2 and len(block.roots[section]) < block.counts[section]:
            block.roots[section].append(complex(*values))
        else:
            raise InputError(
                f"{path}, line {number}: expected ZEROS n or POLES n, up to n complex roots, or CONSTANT c"
            )
    if block.counts:
        yield block


def _channel(path: Path, block: _Block) -> Channel:
    network, station, location, code = _codes(path, block)
    if not block.constant:
        raise InputError(f"{path} has no CONSTANT for {station} {code}; is it cut short?")
    try:
        start, end = (
            parse_times([re.sub(r"^(\d{4})[,.](\d{3})[,.]", r"\1-\2 ", block.comments.get(key, ""))], "", blank)[0]
            for key, blank in (("START", -math.inf), ("END", math.inf))
        )
    except UnreadableTime as cure:
        raise InputError(f"{path}: the START or END of {station} {code} cannot be read; {cure}") from None
    unit = block.comments.get("INPUT UNIT", "").partition(" ")[0]
    if not unit:
        unit = "PA" if measurand_of(code) == "pressure" else "M"
        warn_of_input(
            f"SAC poles and zeros with no INPUT UNIT are taken to be per {unit.capitalize()}, as rdseed's are"
        )
    return Channel(
        network,
        station,
        location.strip("-_ "),
        code,
        start,
        end,
        latitude=block.number("LATITUDE"),
        longitude=block.number("LONGITUDE"),
        water_depth=water_depth(ground_elevation(block.number("ELEVATION"), block.number("DEPTH"))),
        azimuth=block.number("AZIMUTH"),
        dip=_dip(block, code),
        response=_response(path, block, unit),
    )


def _codes(path: Path, block: _Block) -> tuple[str, ...]:
    if block.comments.get("STATION") and block.comments.get("CHANNEL"):
        return tuple(block.comments.get(key, "") for key in ("NETWORK", "STATION", "LOCATION", "CHANNEL"))
    name = _FILE_NAME.fullmatch(path.name)
    if not name:
        raise InputError(
            f"{path} does not say which channel it describes; name it SAC_PZs_NET_STA_CHA_LOC, or give StationXML"
        )
    return name.group(1, 2, 4, 3) if name[2] else name.group(5, 6, 7, 8)


def _dip(block: _Block, code: str) -> float:
    """Most programs write SAC's inclination from the vertical as DIP, but some write SEED's dip."""
    if "SEED DIP" in block.comments:
        return block.number("SEED DIP")
    angle = block.number("DIP")
    if measurand_of(code) == "pressure":
        return math.nan
    is_inclination = (abs(angle % 180 - 90) > 45) == (component_of(code) in ("Z", "3"))
    return angle - 90 if is_inclination and angle >= 0 else angle


def _response(path: Path, block: _Block, unit: str) -> Any:
    """Return constant × Π(s - zeros)/Π(s - poles) as an ObsPy Response. Roots that are not listed are at the origin."""
    from obspy.core.inventory import InstrumentSensitivity, PolesZerosResponseStage, Response

    zeros, poles = (roots + [0j] * (block.counts.get(name, 0) - len(roots)) for name, roots in block.roots.items())
    frequency = 1.0
    s = 2j * np.pi * frequency
    with np.errstate(all="ignore"):
        size = float(np.abs(np.prod(s - np.array(zeros)) / np.prod(s - np.array(poles))))
    if not 1e-200 < size < 1e200:
        raise InputError(f"{path} has poles and zeros whose response at {frequency:g} Hz is zero or infinite")
    assert block.constant
    gain = block.constant * size
    stage = PolesZerosResponseStage(
        1, gain, frequency, unit, "COUNTS", "LAPLACE (RADIANS/SECOND)", frequency, zeros, poles, 1 / size
    )
    return Response(
        instrument_sensitivity=InstrumentSensitivity(gain, frequency, unit, "COUNTS"), response_stages=[stage]
    )
