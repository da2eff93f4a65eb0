"""One config for many stations."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import model_validator

from pyfilo._errors import InputError
from pyfilo.config._loading import Config, InputPath, Settings
from pyfilo.io._names import folder_name
from pyfilo.records._station_tables import station_table

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


class StationSettings(Settings):
    table: InputPath | None = None
    """Columns: station; optionally latitude, longitude, water_depth; and any others, for use as {name}."""
    pattern: InputPath | None = None
    """A path with one *, which stands for the station's name."""

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.table is None) == (self.pattern is None):
            raise ValueError("give either table or pattern")
        if self.pattern and str(self.pattern).count("*") != 1:
            raise ValueError('pattern needs exactly one *, as in "data/*/radial.sac"')
        return self


@dataclass(frozen=True)
class Station:
    """`values` are its table's cells by lower-case heading, as numbers where they are numbers."""

    name: str
    values: Mapping[str, Any]

    @property
    def folder(self) -> str:
        return folder_name(self.name)

    def config(self, shared: Config) -> Config:
        """Return the config with this station's values in place of each {name}."""
        table = {key: self._filled(value) for key, value in shared.table.items() if key != "stations"}
        if "water_depth" in self.values and isinstance(table.get("model"), dict):
            table["model"] = {"water_depth": self.values["water_depth"]} | table["model"]
        return replace(shared, table=table)

    def _filled(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: self._filled(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._filled(item) for item in value]
        if not isinstance(value, str):
            return value
        whole = _PLACEHOLDER.fullmatch(value)
        return self._value(whole) if whole else _PLACEHOLDER.sub(lambda match: str(self._value(match)), value)

    def _value(self, match: re.Match[str]) -> Any:
        if self.values.get(match[1].lower(), "") == "":
            raise InputError(f"there is no value for {match[0]}; this station has {', '.join(self.values)}")
        return self.values[match[1].lower()]


class _Cell(float):
    """A number that keeps its spelling inside a path, so that 007 stays 007."""

    text: str

    def __str__(self) -> str:
        return self.text


def read_stations(config: Config) -> list[Station]:
    settings = config.part(config.table["stations"], "stations").validate(StationSettings)
    stations = _from_table(settings) if settings.table else _from_pattern(settings)
    seen: dict[str, Station] = {}
    for station in stations:
        if seen.setdefault(station.folder.lower(), station) is not station:
            other = seen[station.folder.lower()].name
            raise config.error(f"{other!r} and {station.name!r} would share a folder; rename one", "stations")
    return stations


def _from_pattern(settings: StationSettings) -> list[Station]:
    assert settings.pattern
    before, after = str(settings.pattern).split("*")
    root = next(parent for parent in settings.pattern.parents if "*" not in str(parent))
    names = [
        str(path)[len(before) : len(str(path)) - len(after)]
        for path in root.glob(str(settings.pattern.relative_to(root)))
    ]
    if not names:
        raise InputError(f"no file matches {settings.pattern}")
    return [Station(name, {"station": name}) for name in sorted(names)]


def _from_table(settings: StationSettings) -> list[Station]:
    assert settings.table
    table = station_table(settings.table)
    names = table.text("station")
    stations = []
    for index, (name, row) in enumerate(zip(names, table.rows, strict=True)):
        if "start" in table and name in names[:index]:
            continue  # a later epoch of the same station
        values: dict[str, Any] = {}
        for heading, text in zip(table.headings, row, strict=False):
            number = table.number(text)
            cell = text if number is None else _Cell(number)
            if isinstance(cell, _Cell):
                cell.text = text
            values[re.sub(r"\W+", "_", heading.lower()).strip("_")] = cell
        for column in (column for column in ("latitude", "longitude", "water_depth") if column in table):
            text = table.text(column)[index]
            number = table.number(text)
            values[column] = text if number is None else number * (table.unit_factor(column) or 1)
        stations.append(Station(name, values | {"station": name}))
    return stations
