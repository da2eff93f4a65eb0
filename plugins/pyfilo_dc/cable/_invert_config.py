"""The picks as files, and the config of the network inversion that comes next."""

import hashlib
import math
from collections.abc import Sequence
from pathlib import Path

from pyfilo.plugin_api import atomic_path, write_table
from pyfilo_dc.cable._picking import LEAST_PICKS, CableWindow

CONFIG_FILE, SPARE_CONFIG_FILE, TABLE_FILE = "invert.toml", "invert.new.toml", "windows.csv"
_CONFIG = f"""\
# Run it with: pyfilo invert invert.toml
# Each window is inverted as a station, under the water depth in its row of the table.

[stations]
table = "{TABLE_FILE}"

[model]

[prior]
kind = "marine"

[[data]]
kind = "dispersion"
file = "picks/{{station}}.csv"
mode = "any"
component = "strain"
""".encode()


def write_picks(folder: Path, windows: Sequence[CableWindow]) -> list[str]:
    """Write each window's picks, and the table and config for those that can be inverted. Return any warnings."""
    (folder / "picks").mkdir(exist_ok=True)
    keeps_config = _is_users_config(folder / CONFIG_FILE)
    config = folder / (SPARE_CONFIG_FILE if keeps_config else CONFIG_FILE)
    is_free = not _is_users_config(config)
    for path in [*folder.glob("picks/W[0-9]*.csv"), folder / TABLE_FILE, *[config] * is_free]:
        path.unlink(missing_ok=True)
    for window in windows:
        write_table(folder / "picks" / f"{window.name}.csv", window.columns())
    windows = [window for window in windows if window.frequency.size >= LEAST_PICKS]
    if not windows:
        return []
    columns = {
        "station": [window.name for window in windows],
        "distance_km": [window.distance for window in windows],
        "latitude": [window.latitude for window in windows],
        "longitude": [window.longitude for window in windows],
        "water_depth_km": [round(window.water_depth, 4) for window in windows],
        "picks": [window.frequency.size for window in windows],
    }
    if any(math.isnan(window.latitude + window.longitude) for window in windows):
        del columns["latitude"], columns["longitude"]
    if all(math.isnan(window.water_depth) for window in windows):
        del columns["water_depth_km"]
    write_table(folder / TABLE_FILE, columns)  # type: ignore[arg-type]
    if is_free:
        with atomic_path(config) as temporary:
            temporary.write_bytes(_signature(_CONFIG) + _CONFIG)
    spare = f"; the new one is {SPARE_CONFIG_FILE}" * is_free
    return [f"{CONFIG_FILE} was changed, so it is kept{spare}."] * keeps_config


def _is_users_config(path: Path) -> bool:
    if not path.is_file():
        return False
    first_line, newline, text = path.read_bytes().partition(b"\n")
    return first_line + newline != _signature(text)


def _signature(text: bytes) -> bytes:
    digest = hashlib.sha256(text).hexdigest()[:8]
    return f"# From pyfilo noise, which replaces this file only while it is unchanged ({digest}).\n".encode()
