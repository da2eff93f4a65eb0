"""The ``hk`` data type: the delays that a stack found."""

from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, DataType, Floats, InputPath, ModelBatch, Range, Site
from pyfilo_hk.stacking._stack_summary import read_result


class Delays(DataType):
    """Ps and PpPs from the strongest rise of Vs within a range of depth. They hardly depend on the stack's Vp."""

    file: InputPath
    """The folder that pyfilo hk wrote."""
    depths: Range
    """Where the interface is, in km below sea level."""

    def load(self, site: Site) -> DataSet:
        result = read_result(self.file)
        if self.depths[1] <= site.water_depth or self.depths[0] > site.max_depth:
            raise InputError(
                f"depths count from sea level, and these miss the layers, {site.water_depth:g} to {site.max_depth:g} km"
            )
        phases = [result.phases[name] for name in ("Ps", "PpPs")]
        return DataSet(
            name="H-kappa delays",
            x=np.array([1.0, 2.0]),
            observed=np.array([one.delay_s for one in phases]),
            errors=np.array([one.error_s for one in phases]),
            forward=_Predictor(result.slowness_s_km, self.depths),
            x_label="Phase: 1 is Ps, and 2 is PpPs",
            y_label="Delay (s)",
            sources=result.sources,
        )


@dataclass(frozen=True)
class _Predictor:
    slowness: float
    depths: tuple[float, float]

    def __call__(self, batch: ModelBatch) -> Floats:
        depth, rise = batch.top_depth, np.diff(batch.vs, prepend=batch.vs[:, :1])
        rise[(depth < self.depths[0] - 1e-9) | (depth > self.depths[1] + 1e-9)] = 0
        p_leg, s_leg = batch.leg_times(self.slowness)[:, np.arange(len(batch)), rise.argmax(axis=1)]
        return np.where(rise.max(axis=1) > 0, [s_leg - p_leg, s_leg + p_leg], np.nan).T
