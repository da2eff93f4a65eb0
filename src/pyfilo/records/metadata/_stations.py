"""The one reader of stations."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError, warn_of_input
from pyfilo._limits import MAX_METADATA_BYTES
from pyfilo.io._tables import is_columns
from pyfilo.io._text import read_bytes
from pyfilo.records.metadata._epochs import StationEpoch, epochs_of_stations
from pyfilo.records.metadata._poles_and_zeros import holds_poles_and_zeros, read_poles_and_zeros
from pyfilo.records.metadata._station_tables import epochs_of_table, station_table
from pyfilo.records.metadata._station_xml import epochs_of_inventory
from pyfilo.records.metadata._text_formats import read_with_obspy, read_xml
from pyfilo.records.traces._reading import find_files

StationSource = Any
"""A path, an ObsPy Inventory, a mapping of columns, a list of `StationEpoch`, or a result with ``station_epochs``."""


def read_stations(path: StationSource, columns: Sequence[str] | None = None) -> list[StationEpoch]:
    """Read stations, with an epoch for each time in which nothing about one changed.

    Parameters
    ----------
    path : path, obspy.Inventory, mapping of columns, list of StationEpoch, or the result of `pyfilo_rf.orient`
        StationXML, dataless SEED, RESP or SAC poles and zeros: a file, a folder or a pattern.
        Or a table with station, and latitude and longitude or x and y (by default in m).
        A table may add network, water_depth or elevation, start and end, azimuth (of channel 1 or N), azimuth_2
        (by default 90° more) and vertical_polarity (-1 if it is upside down), with one row per epoch.
        It may instead have a row per channel, with location, channel, azimuth and dip, as the FDSN's text format has.
    columns : sequence of str, optional
        The columns' names, for a table with no header.

    Returns
    -------
    list of StationEpoch
    """
    if isinstance(path, str | Path):
        epochs = epochs_of_metadata_files(Path(path))
        return epochs_of_table(station_table(Path(path), columns)) if epochs is None else epochs
    if is_columns(path):
        return epochs_of_table(station_table(path))
    if hasattr(path, "networks"):
        return epochs_of_inventory(path)
    given = getattr(path, "station_epochs", path)
    if not isinstance(given, Sequence) or not all(isinstance(epoch, StationEpoch) for epoch in given):
        raise InputError(f"stations must be a path or an ObsPy Inventory, not {type(path).__name__}")
    return list(given)


def epochs_of_metadata_files(path: Path) -> list[StationEpoch] | None:
    """Return the epochs in a file, a folder or a pattern of files, or None for one file that can only be a table."""
    is_many = path.is_dir() or (not path.exists() and bool(set(str(path)) & set("*?[")))
    files = [file for file in find_files([path]) if not file.name.startswith(".")] if is_many else [path]
    networks, channels = [], []
    for file in files:
        raw = read_bytes(file, MAX_METADATA_BYTES, 20_000)
        if holds_poles_and_zeros(raw):
            channels += read_poles_and_zeros(file)
        elif (inventory := _read_inventory(file, raw)) is not None:
            networks += inventory.networks
        elif not is_many:
            return None
        else:
            warn_of_input(f"{file} is no StationXML, dataless SEED, RESP or SAC poles and zeros, and is ignored")
    if is_many and not (networks or channels):
        raise InputError(f"{path} holds no StationXML, dataless SEED, RESP or SAC poles and zeros")
    epochs = epochs_of_inventory(networks)
    if not (is_many or channels):
        return epochs
    # Such files hold a channel each, so that a station's epochs follow only from all of them together.
    channels += {id(channel): channel for epoch in epochs for channel in epoch.channels}.values()
    return [epoch for epoch in epochs if not epoch.channels] + epochs_of_stations(channels)


def _read_inventory(path: Path, head: bytes) -> Any:
    """Return a file as an ObsPy Inventory, or None if its first bytes are of no format that holds one."""
    form = "SEED" if re.match(rb"\d{6}V[ *]0", head) else "RESP" if re.search(rb"(?m)^B05[02]F\d\d", head) else None
    if form is None:
        return read_xml(path, "read_inventory", "STATIONXML")
    inventory = read_with_obspy(path, "read_inventory", form)
    if not any(station.channels for network in inventory for station in network):
        raise InputError(f"{path} begins like {form}, but describes no channel; is it cut short?")
    return inventory
