"""The stations of a network, and the config that each one takes from the shared config."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import PlainValidator, ValidationInfo, model_validator

from pyfilo._errors import InputError
from pyfilo.config._inputs import path_of
from pyfilo.config._loading import Config, InputPath, Settings, resolve_path
from pyfilo.io._names import folder_name
from pyfilo.io._tables import Table, is_columns
from pyfilo.io._text import parse_number
from pyfilo.records.metadata._epochs import StationEpoch
from pyfilo.records.metadata._station_tables import depth_is_of_water, station_table, water_depths
from pyfilo.records.metadata._stations import epochs_of_metadata_files, read_stations
from pyfilo.records.traces._codes import station_names
from pyfilo.runtime._result import Stored

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SITE_COLUMNS = ("latitude", "longitude", "water_depth")


def _station_source(value: Any, info: ValidationInfo) -> Path | Table | list[StationEpoch]:
    if isinstance(value, str | os.PathLike):
        return resolve_path(Path(value), info)
    is_table = is_columns(value) and not hasattr(value, "station_epochs")  # a job's result is a mapping too
    return station_table(value) if is_table else read_stations(value)


class StationSettings(Settings):
    """The ``[stations]`` table."""

    table: Annotated[Path | Table | list[StationEpoch], PlainValidator(_station_source)] | None = None
    """StationXML, or columns: station; optionally latitude, longitude, water_depth or elevation; others as {name}."""
    pattern: InputPath | None = None
    """A path with one *, which stands for the station's name."""

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if (self.table is None) == (self.pattern is None):
            raise ValueError("give either table or pattern")
        if self.pattern and str(self.pattern).count("*") != 1:
            raise ValueError('pattern needs exactly one *, as in "data/*/radial.sac"')
        return self


@dataclass(frozen=True)
class NetworkStation:
    """One station of a network, with what each {name} in the config stands for.

    Attributes
    ----------
    name : str
    texts : mapping
        By lower-case name, what stands for it inside a longer text such as a path, where 007 must stay 007.
    numbers : mapping
        The same as numbers, where they are numbers. These stand for a value that is nothing but the {name}.
    """

    name: str
    texts: Mapping[str, str]
    numbers: Mapping[str, float] = field(default_factory=dict)

    @property
    def folder(self) -> str:
        """Where its results go, relative to the network's."""
        return f"stations/{folder_name(self.name)}"

    def coordinate(self, name: str) -> float | None:
        """Return its "latitude" or "longitude" in degrees, or its "distance_km", or None if that is unknown."""
        value = self.numbers.get(name, math.nan)
        return value if math.isfinite(value) else None

    def config(self, shared: Config) -> Config:
        """Return the config with this station's values in place of each {name}, and with its water depth."""
        table = {key: self._substitute(value) for key, value in shared.table.items() if key != "stations"}
        if "water_depth" in self.texts and isinstance(table.get("model"), dict):
            water_depth = self.numbers.get("water_depth", self.texts["water_depth"])
            table["model"] = {"water_depth": water_depth} | table["model"]
        return replace(shared, table=table)

    def _substitute(self, value: Any) -> Any:
        if isinstance(value, Stored):  # an earlier job's result is a dict or a list too, and must stay whole
            return value
        if isinstance(value, Mapping):
            return {key: self._substitute(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._substitute(item) for item in value]
        if isinstance(value, Path):
            return Path(str(value).replace("{station}", self.name))
        if not isinstance(value, str):
            return value
        whole = _PLACEHOLDER.fullmatch(value)
        if whole and whole[1].lower() in self.numbers:
            return self.numbers[whole[1].lower()]
        return _PLACEHOLDER.sub(self._text, value)

    def _text(self, placeholder: re.Match[str]) -> str:
        text = self.texts.get(placeholder[1].lower())
        if not text:
            filled = ", ".join(key for key in self.texts if self.texts[key])
            raise InputError(f"there is no value for {placeholder[0]}; this station has {filled}")
        return text


def network_stations(config: Config) -> list[NetworkStation]:
    """Return the stations of a config's ``[stations]`` table. Of several epochs, the first listed counts."""
    settings = _settings(config)
    stations = _matching_stations(settings.pattern) if settings.pattern else _listed_stations(settings.table)
    if not stations:
        raise config.error("it holds no station", "stations", "table")
    by_folder: dict[str, NetworkStation] = {}
    for station in stations:
        first = by_folder.setdefault(station.folder.lower(), station)
        if first is not station:
            raise config.error(f"{first.name!r} and {station.name!r} would share a folder; rename one", "stations")
    return stations


def station_file(config: Config) -> Path | None:
    """Return the file that lists the stations, if there is one."""
    return path_of(_settings(config).table)


def _settings(config: Config) -> StationSettings:
    return config.part(config.table["stations"], "stations").validate(StationSettings)


def _matching_stations(pattern: Path) -> list[NetworkStation]:
    before, after = str(pattern).split("*")
    root = next(parent for parent in pattern.parents if "*" not in str(parent))
    paths = root.glob(str(pattern.relative_to(root)))
    names = sorted(str(path).removeprefix(before).removesuffix(after) for path in paths)
    if not names:
        raise InputError(f"no file matches {pattern}")
    return [NetworkStation(name, {"station": name}) for name in names]


def _listed_stations(source: Any) -> list[NetworkStation]:
    if isinstance(source, Path):
        epochs = epochs_of_metadata_files(source)
        source = station_table(source) if epochs is None else epochs
    return _stations_of_table(source) if isinstance(source, Table) else _stations_of_epochs(source)


def _stations_of_epochs(epochs: Sequence[StationEpoch]) -> list[NetworkStation]:
    names = station_names((epoch.network, epoch.station) for epoch in epochs)
    stations: dict[str, NetworkStation] = {}
    for epoch in epochs:
        name = names[epoch.network, epoch.station]
        numbers = {column: float(getattr(epoch, column)) for column in _SITE_COLUMNS}
        # An unknown water depth is blank, as in a table, so that the station is refused and not taken to be on land.
        texts = {column: "" if math.isnan(number) else str(number) for column, number in numbers.items()}
        known = {column: number for column, number in numbers.items() if texts[column]}
        stations.setdefault(name, NetworkStation(name, {"station": name, "network": epoch.network, **texts}, known))
    return list(stations.values())


def _site_cells(table: Table, column: str) -> list[str]:
    """Return a column in our units. A cell that is no number stays as it is, and fails its station alone."""
    cells = table.text(column)
    unreadable = [bool(cell) and not any(map(str.isdigit, cell)) for cell in cells]
    rows = [[] if is_text else row for row, is_text in zip(table.rows, unreadable, strict=True)]
    numbers = replace(table, rows=rows).numbers(column, missing=math.nan)
    return [cell if math.isnan(number) else str(number) for cell, number in zip(cells, numbers.tolist(), strict=True)]


def _stations_of_table(table: Table) -> list[NetworkStation]:
    """A table needs no positions, and may have any other columns, so that its rows are not read as epochs."""
    keys = [re.sub(r"\W+", "_", heading.lower()).strip("_") for heading in table.headings]
    names = table.text("station")
    site_cells = {column: _site_cells(table, column) for column in _SITE_COLUMNS if column in table}
    if depth_is_of_water(table) or ("water_depth" not in table and "elevation" in table and "latitude" in table):
        # An unknown depth is blank, so that the station is refused and not taken to be on land.
        site_cells["water_depth"] = ["" if math.isnan(depth) else str(depth) for depth in water_depths(table)]
    stations = []
    for index, (name, row) in enumerate(zip(names, table.rows, strict=True)):
        if ("start" in table or "start_date" in table) and name in names[:index]:
            continue  # a later epoch of the same station
        texts = dict(zip(keys, row, strict=False)) | {column: cells[index] for column, cells in site_cells.items()}
        numbers = {key: number for key, text in texts.items() if (number := table.number(text)) is not None}
        numbers |= {column: float(texts[column]) for column in site_cells if parse_number(texts[column]) is not None}
        numbers.pop("station", None)
        stations.append(NetworkStation(name, texts | {"station": name}, numbers))
    return stations
