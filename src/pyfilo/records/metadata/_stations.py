"""The one reader of stations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyfilo._errors import InputError
from pyfilo.io._tables import is_columns
from pyfilo.records.metadata._epochs import StationEpoch
from pyfilo.records.metadata._station_tables import epochs_of_table, station_table
from pyfilo.records.metadata._station_xml import epochs_of_inventory
from pyfilo.records.metadata._text_formats import read_xml

StationSource = Any
"""A path, an ObsPy Inventory, a mapping of columns, a list of `StationEpoch`, or a result with ``station_epochs``."""


def read_stations(path: StationSource, columns: Sequence[str] | None = None) -> list[StationEpoch]:
    """Read stations, with an epoch for each time in which nothing about one changed.

    Parameters
    ----------
    path : path, obspy.Inventory, mapping of columns, list of StationEpoch, or the result of `pyfilo_rf.orient`
        A file is StationXML, or a table with station, and latitude and longitude or x and y (by default in m).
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
        inventory = read_xml(Path(path), "read_inventory", "STATIONXML")
        if inventory is None:
            return epochs_of_table(station_table(Path(path), columns))
        return epochs_of_inventory(inventory)
    if is_columns(path):
        return epochs_of_table(station_table(path))
    if hasattr(path, "networks"):
        return epochs_of_inventory(path)
    epochs = getattr(path, "station_epochs", path)
    if not isinstance(epochs, Sequence) or not all(isinstance(epoch, StationEpoch) for epoch in epochs):
        raise InputError(f"stations must be a path or an ObsPy Inventory, not {type(path).__name__}")
    return list(epochs)
