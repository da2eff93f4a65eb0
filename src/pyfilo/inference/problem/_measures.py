"""Numbers read off each sampled model."""

from typing import Literal

import numpy as np

from pyfilo._types import Floats
from pyfilo.config._loading import Range, Settings


class Measure(Settings):
    """A ``[[measure]]`` table."""

    kind: Literal["largest_increase", "largest_decrease", "average"]
    """The depth of the largest step of Vs, or the mean of a quantity."""
    depths: Range
    """Where to look, in km below sea level."""
    quantity: Literal["vs", "vp", "vp_vs"] = "vs"

    @property
    def name(self) -> str:
        unit = "_km"
        if self.kind == "average":
            unit = "" if self.quantity == "vp_vs" else "_km_s"
        return f"{self.quantity}_{self.kind}_{self.depths[0]:g}_to_{self.depths[1]:g}{unit}"

    @property
    def label(self) -> str:
        quantity = {"vs": "Vs", "vp": "Vp", "vp_vs": "Vp/Vs"}[self.quantity]
        where = f"{self.depths[0]:g}–{self.depths[1]:g} km"
        if self.kind == "average":
            return f"Mean {quantity} over {where}" + " (km/s)" * (self.quantity != "vp_vs")
        return f"Depth of the {self.kind.replace('_', ' ')} of {quantity} in {where} (km)"

    def of(self, top_depth: Floats, values: Floats) -> Floats:
        """Return one number per model from its rows' tops and values; NaN if it has no such step."""
        top, bottom = self.depths
        if self.kind == "average":
            edges = np.clip(np.pad(top_depth, ((0, 0), (0, 1)), constant_values=np.inf), top, bottom)
            with np.errstate(invalid="ignore"):
                return (values * np.diff(edges)).sum(axis=1) / np.diff(edges).sum(axis=1)
        steps = np.diff(values) * (1 if self.kind == "largest_increase" else -1)
        steps = np.where((top_depth[:, 1:] >= top) & (top_depth[:, 1:] <= bottom), steps, 0)
        return np.where(steps.max(axis=1) > 0, top_depth[np.arange(len(steps)), steps.argmax(axis=1) + 1], np.nan)


def summary_statistics(values: Floats) -> dict[str, float]:
    """Return the mean, median and intervals of the finite values, and the share of models that have one."""
    finite = values[np.isfinite(values)]
    percentiles = {"median": 50, "low_68": 16, "high_68": 84, "low_95": 2.5, "high_95": 97.5}
    numbers = [finite.mean(), *np.percentile(finite, list(percentiles.values()))] if finite.size else [np.nan] * 6
    return dict(zip(("mean", *percentiles), map(float, numbers), strict=True)) | {"share": finite.size / values.size}
