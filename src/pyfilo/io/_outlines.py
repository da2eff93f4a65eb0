"""Polygons on a map."""

import re
from pathlib import Path

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.io._coordinates import EASTING, LATITUDE, LONGITUDE, NORTHING
from pyfilo.io._tables import read_table
from pyfilo.io._text import numbered_lines, parse_number, read_text


def read_outline(path: Path, geographic: bool) -> Floats:
    """Return corners as (east, north), in degrees or km. With no header that is the columns' order, as in GMT."""
    names = ("longitude", "latitude") if geographic else ("x", "y")
    segments = re.split(r"(?m)^>.*", read_text(path))[1:]
    if not segments:
        table = read_table(path, (LONGITUDE, LATITUDE) if geographic else (EASTING, NORTHING), names)
        return np.column_stack([table.numbers(name) for name in names])
    rows = [line.split("#")[0].replace(",", " ").split() for _, line in numbered_lines(segments[0])]
    corners = np.array([[parse_number(word) for word in [*row, ""][:2]] for row in rows if row], dtype=float)
    if len(segments) > 1 or not corners.size or not np.isfinite(corners).all():
        raise InputError(f"{path} must have one segment: a single line with >, and then rows of {' and '.join(names)}")
    return corners
