"""The ``dispersion`` data type."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PlainValidator,
    TypeAdapter,
    WrapValidator,
    model_validator,
)

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, DataType, Floats, Forward, InputPath, ModelBatch, Range, Site, SurfaceWaveForward
from pyfilo_dc.data_types._curve_tables import ANY_MODE, COLUMN_NAMES, ObservedCurve, is_column_name, read_curve
from pyfilo_dc.data_types._unlabelled_picks import PickSettings, picks_as_data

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


def _mode_number(value: Any) -> int | str:
    if isinstance(value, str) and value == "any":
        return value
    try:
        return TypeAdapter(NonNegativeInt).validate_python(value)
    except ValueError:
        raise ValueError('give a whole number from 0, the fundamental, or "any"') from None


def _path_or_columns(value: Any, validate: Any) -> Any:
    return validate(Path(value)) if isinstance(value, str | os.PathLike) else value


class DispersionData(DataType):
    """One quantity of one surface-wave mode, or picks of phase velocity whose modes are not known."""

    file: Annotated[InputPath | dict[str, Any], WrapValidator(_path_or_columns)]
    """A table, SURF96, or Geopsy's. In Python: columns, a Dispersion, or a noise or seafloor result."""
    wave: Literal["rayleigh", "love"] = "rayleigh"
    """If it is left out, a file that states only another wave wins; likewise for the mode."""
    mode: Annotated[Annotated[int, Field(ge=0)] | Literal["any"], PlainValidator(_mode_number)] = 0
    """0 is the fundamental. "any" is for picks of several modes with no numbers or errors, some of them false."""
    component: Literal["motion", "horizontal", "vertical", "pressure", "strain"] | None = None
    """What was recorded; only modes that show in it explain the data. By default it is motion in any direction."""
    buried_modes: bool | None = None
    """If true, all modes are numbered as pyfilo.dispersion does, even those that no sensor at the surface records."""
    max_picks: Annotated[int, Field(ge=10, le=4000)] | None = None
    """With mode "any", the most picks that are fitted: by default 250. All of them are labelled."""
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
    """Solve at only this many periods: for a dense, smooth curve by a spline, and for picks 20 by default."""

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
        mode = ANY_MODE if self.mode == "any" else given.get("mode")
        curve = read_curve(self.file, self.quantity, given.get("wave"), mode, self.columns)
        self._check_modes(curve, site)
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
        notes = list(curve.notes)
        if used.size < curve.period.size:
            notes.append(f"{curve.period.size - used.size} points outside {shortest:g}-{longest:g} s were left out")
        if self.mode == "any":
            notes += ["the file's errors are not used, but estimated"] * (curve.sigma is not None)
            name, component = self.name or f"{curve.wave.capitalize()} picks", self.component or "motion"
            settings = PickSettings(name, curve.wave, component, self.sigma, self.nodes, self.max_picks)
            return picks_as_data(curve.period[used], curve.value[used], settings, notes)
        used = used[np.lexsort((curve.value[used], -curve.period[used]))]
        period, value = curve.period[used], curve.value[used]
        errors = np.maximum(curve.sigma[used], self.min_error) if self.errors and curve.sigma is not None else None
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

    def _check_modes(self, curve: ObservedCurve, site: Site) -> None:
        if curve.wave == "love" and self.component in ("vertical", "pressure"):
            raise InputError(f"a Love wave does not show in the {self.component}; change wave or component")
        if self.component == "pressure" and not site.water_depth:
            raise InputError("pressure is recorded under water; set water_depth in [model]")
        if self.buried_modes and self.component:
            raise InputError("buried_modes numbers all modes, whatever was recorded; leave out one of it and component")
        if self.mode != "any":
            if self.max_picks:
                raise InputError('max_picks goes with mode = "any"')
            return
        if curve.quantity != "phase_velocity":
            raise InputError(f'mode = "any" takes phase velocities, and these data are {curve.quantity}')
        for key in ("buried_modes", "min_error", "forward", "noise"):
            if getattr(self, key):
                raise InputError(f'{key} cannot go with mode = "any", whose picks have a likelihood of their own')

    def _forward(self, period: Floats, curve: ObservedCurve, guess: Floats | None) -> Forward:
        component = None if self.buried_modes else self.component or "motion"
        exact = SurfaceWaveForward(period, curve.quantity, curve.wave, curve.mode, guess=guess, component=component)
        if not self.nodes or self.nodes >= np.unique(period).size:
            return exact
        from scipy.interpolate import CubicSpline

        nodes = np.geomspace(period.max(), period.min(), self.nodes)
        start = None if guess is None else np.interp(-nodes, -period, guess)
        weights = CubicSpline(-np.log(nodes), np.eye(self.nodes))(-np.log(period)).T
        at_nodes = SurfaceWaveForward(nodes, curve.quantity, curve.wave, curve.mode, guess=start, component=component)
        return _SplineForward(at_nodes, weights, exact)


@dataclass(frozen=True)
class _SplineForward:
    """Solves at a few periods and interpolates. `refined` solves at every period."""

    at_nodes: SurfaceWaveForward
    weights: Floats
    refined: SurfaceWaveForward

    @property
    def with_all_modes(self) -> "_SplineForward | None":
        at_nodes, refined = self.at_nodes.with_all_modes, self.refined.with_all_modes
        return _SplineForward(at_nodes, self.weights, refined) if at_nodes and refined else None

    def surface_waves(self, batch: ModelBatch) -> tuple[str, Floats, Floats]:
        return self.at_nodes.surface_waves(batch)

    def __call__(self, batch: ModelBatch) -> Floats:
        return self.at_nodes(batch) @ self.weights
