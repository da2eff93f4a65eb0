"""The ``hk`` data type: the delays that a stack found."""

from dataclasses import dataclass

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, DataType, Floats, ModelBatch, Range, Site
from pyfilo_hk.stacking._stack_summary import StackInput, read_stack_summary


class PhaseDelayData(DataType):
    """Ps and PpPs from the strongest rise of Vs within a range of depth. They hardly depend on the stack's Vp."""

    file: StackInput
    """The folder that pyfilo hk wrote, or in Python the result of `pyfilo_hk.stack`."""
    depths: Range
    """Where the interface is, in km below sea level."""

    def load(self, site: Site) -> DataSet:
        summary = read_stack_summary(self.file)
        if self.depths[1] <= site.water_depth or self.depths[0] > site.max_depth:
            raise InputError(
                f"depths count from sea level, and these miss the layers, {site.water_depth:g} to {site.max_depth:g} km"
            )
        phases = [summary.phases[name] for name in ("Ps", "PpPs")]
        return DataSet(
            name="H-kappa delays",
            x=np.array([1.0, 2.0]),
            observed=np.array([phase.delay_s for phase in phases]),
            errors=np.array([phase.error_s for phase in phases]),
            forward=_DelayForward(summary.slowness_s_km, self.depths),
            x_label="Phase: 1 is Ps, and 2 is PpPs",
            y_label="Delay (s)",
            sources=summary.sources,
        )


@dataclass(frozen=True)
class _DelayForward:
    """Predicts Ps and PpPs from each model's strongest rise of Vs within `depths`, and NaN if it has none."""

    slowness: float
    depths: tuple[float, float]

    def __call__(self, batch: ModelBatch) -> Floats:
        vs_rise = np.diff(batch.vs, prepend=batch.vs[:, :1])
        is_outside = (batch.top_depth < self.depths[0] - 1e-9) | (batch.top_depth > self.depths[1] + 1e-9)
        vs_rise[is_outside] = 0
        p_leg, s_leg = batch.leg_times(self.slowness)[:, np.arange(len(batch)), vs_rise.argmax(axis=1)]
        return np.where(vs_rise.max(axis=1) > 0, [s_leg - p_leg, s_leg + p_leg], np.nan).T
