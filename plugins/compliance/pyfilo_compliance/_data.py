"""The ``compliance`` data type and its forward model."""

import importlib
import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import WrapValidator

from pyfilo import InputError
from pyfilo.plugin_api import Column, DataSet, DataType, Floats, InputPath, ModelBatch, Site, read_table

_kernel = importlib.import_module("pyfilo_compliance._kernel")
_GRAVITY = 9.81e-3  # km/s²
_UNITS = {"per_gpa": 1.0, "1_gpa": 1.0, "per_pa": 1e9, "1_pa": 1e9}
_COLUMNS = (
    Column("frequency", ("f",), {"hz": 1.0, "mhz": 1e-3}),
    Column("compliance", (), _UNITS),
    Column("sigma", ("error",), _UNITS),
)


def _path_or_columns(source: Any, validate: Any) -> Any:
    if isinstance(source, str | os.PathLike):
        return validate(Path(source))
    if hasattr(source, "transfer_functions"):  # the result of seafloor
        if len(source.transfer_functions) != 1:
            names = ", ".join(source.transfer_functions)
            raise ValueError(f"choose one of {names}, as result.transfer_functions[name]")
        (source,) = source.transfer_functions.values()
    if hasattr(source, "items"):
        return {str(heading): np.array(column) for heading, column in source.items()}
    curve = getattr(source, "compliance", source)  # of one station's transfer functions
    if not hasattr(curve, "kept"):
        raise ValueError("give a path, a mapping of columns, or the result of seafloor")
    if not curve.kept.any():
        raise ValueError("it has no point of compliance that was kept")
    return curve.columns()


class Compliance(DataType):
    """Normalised seafloor displacement over pressure."""

    file: Annotated[InputPath | dict[str, Any], WrapValidator(_path_or_columns)]
    """A table with frequency_hz, compliance_per_gpa (or compliance_per_pa), and optionally sigma_per_gpa.

    In Python: its columns, or a seafloor result.
    """

    def load(self, site: Site) -> DataSet:
        if not site.water_depth:
            raise InputError("compliance is measured under water; set water_depth in [model]")
        table = read_table(self.file, _COLUMNS)
        frequency, observed = table.numbers("frequency"), table.numbers("compliance")
        table.require((frequency > 0) & (frequency < 1), "give a positive frequency in Hz, or say mHz in the header")
        table.require(observed > 1e-4, "give a positive compliance in 1/GPa, or say per_pa in the header")
        errors = None
        if "sigma" in table:
            errors = table.numbers("sigma")
            if not table.unit_factor("sigma"):  # errors without a unit are in that of the compliance
                errors = errors * (table.unit_factor("compliance") or 1)
        return DataSet(
            name=self.file.stem if isinstance(self.file, Path) else "compliance",
            x=frequency,
            observed=observed,
            errors=errors,
            forward=ComplianceForward(frequency, site.water_depth),
            x_label="Frequency (Hz)",
            y_label="Compliance (1/GPa)",
        )


class ComplianceForward:
    """Compliance in 1/GPa, as (model, frequency), under gravity waves of `frequency` Hz in `water_depth` km."""

    def __init__(self, frequency: Floats, water_depth: float) -> None:
        omega = 2 * np.pi * frequency
        # ω² = g k tanh(kH), by Newton's method from Eckart's approximation
        deep_water_kh = omega**2 * water_depth / _GRAVITY
        kh = deep_water_kh / np.sqrt(np.tanh(deep_water_kh))
        for _ in range(6):
            kh -= (kh * np.tanh(kh) - deep_water_kh) / (np.tanh(kh) + kh * (1 - np.tanh(kh) ** 2))
        self.wavenumber = kh / water_depth
        self.speed = omega / self.wavenumber

    def __call__(self, batch: ModelBatch) -> Floats:
        columns = (batch.thickness.T, batch.vp.T, batch.vs.T, batch.density.T)
        return _kernel.compliance.curves(*columns, self.wavenumber, self.speed).T
