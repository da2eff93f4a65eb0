"""The ``dispersion`` data type."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, WrapValidator, model_validator

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, DataType, Floats, Forward, InputPath, ModelBatch, Range, Site, SurfaceWaveForward
from pyfilo_dc.data_types._curve_tables import COLUMN_NAMES, ObservedCurve, is_column_name, read_curve

_LABELS = {
    "phase_velocity": "Phase velocity (km/s)",
    "group_velocity": "Group velocity (km/s)",
    "ellipticity": "Ellipticity H/V",
    "admittance": "Admittance (km/GPa)",
}


def _column_name(name: str) -> str:
    if name != "skip" and not is_column_name(name):
        raise ValueError(f"choose from {', '.join(COLUMN_NAMES)} and skip")
    return name


def _path_or_columns(value: Any, validate: Any) -> Any:
    return validate(Path(value)) if isinstance(value, str | os.PathLike) else value


class DispersionData(DataType):
    """One quantity of one surface-wave mode."""

    file: Annotated[InputPath | dict[str, Any], WrapValidator(_path_or_columns)]
    """A table, SURF96, or Geopsy's. In Python: columns, a Dispersion, or a noise or seafloor result."""
    wave: Literal["rayleigh", "love"] = "rayleigh"
    """If it is left out, a file that states only another wave wins; likewise for the mode."""
    mode: Annotated[int, Field(ge=0)] = 0
    """0 is the fundamental."""
    quantity: Literal["phase_velocity", "group_velocity", "ellipticity", "admittance"] | None = None
    """Needed only if the file holds several, or does not say."""
    columns: list[Annotated[str, AfterValidator(_column_name)]] | None = None
    """For a file with no header, such as ["period", "velocity (m/s)", "sigma"]; "skip" passes one over."""
    periods: Range | None = None
    """Use only these, in s."""
    errors: bool = True
    """Use the file's per-point errors, if it has any."""
    min_error: NonNegativeFloat = 0.0
    """Raise smaller errors to this."""
    nodes: Annotated[int, Field(ge=4)] | None = None
    """For a dense, smooth curve: solve at this many periods, even in their logarithm, and interpolate by a spline."""

    @model_validator(mode="before")
    @classmethod
    def _with_object_as_columns(cls, table: Any) -> Any:
        if not isinstance(table, Mapping) or isinstance(table.get("file", ""), str | os.PathLike):
            return table
        from pyfilo_dc.data_types._curve_objects import as_columns, defaults_of  # a file needs neither job's code

        try:
            columns = as_columns(table["file"], table.get("quantity"), table.get("columns"))
        except ValueError as error:
            raise ValueError(f"file cannot be used: {error}") from None
        return {**defaults_of(table["file"]), **table, "file": columns}

    def load(self, site: Site) -> DataSet:
        given = self.model_dump(include={"wave", "mode"}, exclude_unset=True)
        curve = read_curve(self.file, self.quantity, given.get("wave"), given.get("mode"), self.columns)
        if curve.wave == "love" and curve.quantity in ("ellipticity", "admittance"):
            raise InputError(f"a Love wave has no {curve.quantity}")
        if curve.quantity == "admittance" and not site.water_depth:
            raise InputError("admittance is measured under water; set water_depth in [model]")
        if self.min_error and (curve.sigma is None or not self.errors):
            raise InputError("min_error needs per-point errors, and none are in use; set sigma instead")
        named = [name for name in self.columns or () if name != "skip"]
        if len(set(named)) < len(named):
            raise InputError("columns names one twice; call the one that you do not want skip")
        shortest, longest = self.periods or (0, np.inf)
        used = np.flatnonzero((curve.period >= shortest * (1 - 1e-9)) & (curve.period <= longest * (1 + 1e-9)))
        if not used.size:
            source = self.file if isinstance(self.file, Path) else "the curve"
            raise InputError(f"{source} has periods from {curve.period.min():g} to {curve.period.max():g} s only")
        used = used[np.lexsort((curve.value[used], -curve.period[used]))]
        period, value = curve.period[used], curve.value[used]
        errors = np.maximum(curve.sigma[used], self.min_error) if self.errors and curve.sigma is not None else None
        notes = list(curve.notes)
        if used.size < curve.period.size:
            notes.append(f"{curve.period.size - used.size} points outside {shortest:g}-{longest:g} s were left out")
        if errors is not None:
            notes.append("the file's errors are used, and sigma is a factor on them")
        guess = {"phase_velocity": value, "group_velocity": 1.15 * value}.get(curve.quantity)
        overtone = f" mode {curve.mode}" if curve.mode else ""
        return DataSet(
            name=f"{curve.wave.capitalize()}{overtone} {curve.quantity.replace('_', ' ')}",
            x=1 / period if curve.by_frequency else period,
            observed=value,
            errors=errors,
            forward=self._forward(period, curve, guess),
            sigma=None if errors is not None else (1e-3 * np.abs(value).mean(), 0.2 * np.abs(value).mean()),
            x_label="Frequency (Hz)" if curve.by_frequency else "Period (s)",
            y_label=_LABELS[curve.quantity],
            notes=notes,
            details={"period": period, "quantity": curve.quantity, "wave": curve.wave, "mode": curve.mode},
            depth_reach=None if guess is None else float(np.max(guess * period)) / 2,  # half the longest wavelength
        )

    def _forward(self, period: Floats, curve: ObservedCurve, guess: Floats | None) -> Forward:
        exact = SurfaceWaveForward(period, curve.quantity, curve.wave, curve.mode, guess=guess)
        if not self.nodes or self.nodes >= np.unique(period).size:
            return exact
        from scipy.interpolate import CubicSpline

        nodes = np.geomspace(period.max(), period.min(), self.nodes)
        start = None if guess is None else np.interp(-nodes, -period, guess)
        weights = CubicSpline(-np.log(nodes), np.eye(self.nodes))(-np.log(period)).T
        return _SplineForward(
            SurfaceWaveForward(nodes, curve.quantity, curve.wave, curve.mode, guess=start), weights, exact
        )


@dataclass(frozen=True)
class _SplineForward:
    """Solves at a few periods and interpolates. `refined` solves at every period."""

    at_nodes: Forward
    weights: Floats
    refined: Forward

    def __call__(self, batch: ModelBatch) -> Floats:
        return self.at_nodes(batch) @ self.weights
