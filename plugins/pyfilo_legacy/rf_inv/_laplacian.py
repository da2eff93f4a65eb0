"""RF_INV's Laplacian prior on velocity anomalies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import PositiveFloat

from pyfilo import InputError
from pyfilo.plugin_api import Floats, ModelBatch, PriorType, Site


class LaplacianAnomalies(PriorType):
    """Turns the Gaussians of an "anomaly" prior into Laplacians, exp(-|anomaly|/sigma). Repeat that prior's sigmas."""

    vs_sigma: PositiveFloat
    """km/s."""
    vp_sigma: PositiveFloat | None = None
    """km/s, if Vp is sampled."""

    def build(self, site: Site) -> "_Reweighting":
        if site.reference is None:
            raise InputError("it needs a reference in [model]")
        return _Reweighting(site.reference, self.vs_sigma, self.vp_sigma)


@dataclass(frozen=True)
class _Reweighting:
    reference: Any
    vs_sigma: float
    vp_sigma: float | None

    def log_density(self, batch: ModelBatch) -> Floats:
        reference_vp, reference_vs = self.reference.at(batch.top_depth + batch.thickness / 2)
        anomalies = [(batch.vs - reference_vs) / self.vs_sigma]
        anomalies += [(batch.vp - reference_vp) / self.vp_sigma] if self.vp_sigma else []
        # The ratio of the two normalised densities, for each layer above the half-space.
        log_ratios = np.square(anomalies) / 2 - np.abs(anomalies) + np.log(np.pi / 2) / 2
        return np.sum(log_ratios * (batch.thickness > 0), axis=(0, 2))
