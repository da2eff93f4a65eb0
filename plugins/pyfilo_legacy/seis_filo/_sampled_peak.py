"""SEIS_FILO's scaling of undeconvolved traces, for data that were made with it."""

import numpy as np

from pyfilo import InputError
from pyfilo.plugin_api import DataSet, Floats, ForwardType, ModelBatch, PlaneWaveForward, Site

NO_FILTER = 1e6  # a Gaussian this wide is flat up to any Nyquist frequency
TO_NYQUIST = 1e-300  # a water level that changes nothing, except that the spectrum ends at the Nyquist frequency


class SampledPeakForward:
    """The converted component, divided by the largest unfiltered sample of the direct one and shifted by whole samples.

    The divisor and the shift both depend on where the direct arrival falls between samples, which makes
    the likelihood rough.
    """

    def __init__(
        self, slowness: float, dt: float, window: tuple[float, float], gauss: float, phase: str, length: int
    ) -> None:
        self._slowness, self._dt, self._start, self._phase = slowness, dt, window[0], phase
        converted, direct = ("radial", "vertical") if phase == "P" else ("vertical", "radial")
        duration, whole_window = length * dt, (0, (length - 1) * dt)
        self._converted, self._direct = (
            PlaneWaveForward(trace, slowness, dt, span, a, phase, TO_NYQUIST, duration=duration, unit_direct=False)  # type: ignore[arg-type]
            for trace, span, a in ((converted, window, gauss), (direct, whole_window, NO_FILTER))
        )

    def __call__(self, batch: ModelBatch) -> Floats:
        with np.errstate(invalid="ignore"):
            vertical_slowness = np.sqrt(1 / (batch.vp if self._phase == "P" else batch.vs) ** 2 - self._slowness**2)
        travel_time = (batch.thickness * vertical_slowness).sum(axis=1)
        peak = self._direct(batch, travel_time).max(axis=1) * NO_FILTER * self._dt / np.sqrt(np.pi)
        samples = (self._start + travel_time) / self._dt
        return self._converted(batch, (samples - np.round(samples)) * self._dt) / peak[:, None]


class SampledPeak(ForwardType):
    """For a Green's function that SEIS_FILO made with deconv_flag = F."""

    def build(self, data: DataSet, site: Site) -> SampledPeakForward:
        if "slowness" not in data.details:
            raise InputError("sampled_peak is for a greens_function")
        slowness, dt, gauss, phase = (data.details[key] for key in ("slowness", "dt", "gauss", "phase"))
        return SampledPeakForward(slowness, dt, (data.x[0], data.x[-1]), gauss, phase, max(1024, data.x.size))
