"""From points in the unit cube to layered models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyfilo._errors import PluginError
from pyfilo._limits import MAX_VELOCITY
from pyfilo._types import Floats
from pyfilo.config._registry import describe
from pyfilo.config.kinds._protocols import Parameterisation, Unknown
from pyfilo.earth.layered._batch import ELASTIC_FIELDS, ModelBatch
from pyfilo.earth.layered._model import MIN_VP_VS
from pyfilo.earth.layered._relations import density_from_vp
from pyfilo.inference.problem._settings import CommonModelSettings


@dataclass(frozen=True)
class SearchSpace:
    """`unknowns` are the parameterisation's, and then those that the data sets add."""

    parameterisation: Parameterisation
    unknowns: Sequence[Unknown]
    model_settings: CommonModelSettings

    def values(self, points: Floats) -> dict[str, Floats]:
        """Return each unknown's value at these points, which are (model, unknown) from 0 to 1."""
        values = {}
        for unknown, share in zip(self.unknowns, points.T, strict=True):
            low, high = unknown.low, unknown.high
            values[unknown.name] = low * (high / low) ** share if unknown.log else low + share * (high - low)
        return values

    def models(self, points: Floats) -> tuple[ModelBatch, np.ndarray]:
        """Return the models that are possible, and which points they are."""
        values = self.values(points)
        try:
            with np.errstate(all="ignore"):
                columns = dict(self.parameterisation({name: column.copy() for name, column in values.items()}))
            columns.setdefault("density", [np.nan] * len(columns["vs"]))
            fields = ELASTIC_FIELDS + (("qp", "qs") if "qs" in columns or "qp" in columns else ())
            table = np.array([[np.broadcast_to(row, len(points)) for row in columns[name]] for name in fields], float)
            table = table.reshape(len(fields), -1, len(points)).transpose(2, 0, 1)  # to (model, field, layer)
            table[:, 0, -1] = 0  # the half-space's thickness
        except Exception as error:
            raise PluginError(
                f"the parameterisation must return thickness, vp and vs with one entry per row: {describe(error)}"
            ) from error
        thickness, vp, vs, density = table.transpose(1, 0, 2)[:4]
        density[:] = np.where(np.isnan(density), density_from_vp(vp, self.model_settings.density), density)
        solid = (thickness >= 0) & (vs > 0) & (vp > MIN_VP_VS * vs) & (vp <= MAX_VELOCITY) & (density > 0)
        elastic, quality = table[:, :4], table[:, 4:]
        possible = solid.all(axis=1) & np.isfinite(elastic).all(axis=(1, 2)) & (quality >= 1).all(axis=(1, 2))
        rows = np.full(np.count_nonzero(possible), table.shape[2], np.int32)
        scalars = {name: column[possible] for name, column in values.items()}
        table = np.ascontiguousarray(table[possible])
        return ModelBatch(table, rows, self.model_settings.setting, fields, scalars), possible

    def layer_names(self, rows: int) -> list[str]:
        names = [str(name) for name in getattr(self.parameterisation, "names", [])]
        if names and not len(set(names)) == len(names) == rows:
            raise PluginError(f"the parameterisation has {rows} rows, so it needs as many different names")
        return names or [f"layer_{row + 1}" for row in range(rows)]
