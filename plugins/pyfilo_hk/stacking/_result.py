"""The result of an H-κ stack."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pyfilo import InputError, LayeredModel
from pyfilo.plugin_api import Floats
from pyfilo.runtime import Result
from pyfilo_hk.stacking._plots import plot_record_section, plot_stack, plot_synthetic

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from obspy import Stream


class HKappaResult(Result):
    """The result of `pyfilo_hk.stack`: a dict like summary.json, with the stack and its traces as attributes.

    The layer is ``result["thickness_km"]`` and ``result["vp_vs"]``, and ``result["resolved"]`` is the verdict.
    The data type ``hk``, a search's ``hk`` key and the `above` of another stack take it in place of its folder.

    Attributes
    ----------
    thickness_grid, vp_vs_grid : numpy.ndarray
        The trial thicknesses in km, and the trial ratios.
    amplitude : numpy.ndarray
        (thickness, Vp/Vs): the weighted sum of the phases' amplitudes, averaged over the traces.
    bootstrap : numpy.ndarray
        (draw, 2): the thickness and Vp/Vs at which each resampled stack peaks.
    traces : obspy.Stream
        As they were stacked. ``stats.sac.b`` is the first sample's time in s after direct P.
    slowness : numpy.ndarray
        Of each trace, in s/km.
    delays : dict of numpy.ndarray
        For each phase, its time on each trace in s, as the best layer predicts it.
    best_model : pyfilo.LayeredModel
        The best layer, under any known ones and over the half-space that fits best.
    fit : dict of numpy.ndarray
        The "time" in s, the "observed" mean of the traces, and that model's "predicted" trace.
    """

    kind = "hk"
    thickness_grid: Floats
    vp_vs_grid: Floats
    bootstrap: Floats
    traces: "Stream"
    slowness: Floats
    delays: dict[str, Floats]
    best_model: LayeredModel
    fit: dict[str, Floats]
    _amplitude: Floats

    @property
    def amplitude(self) -> Floats:
        return self._amplitude

    def describe(self) -> list[str]:
        """Return how the traces were read, the layer with its verdict, and what the errors leave out."""
        return [*self["notes"], verdict_of(self), self["caveat"]]

    def plot_stack(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the stack, with its peak, the bootstrap's peaks and the best at fixed ratios. Return the Axes."""
        best = self["thickness_km"], self["vp_vs"]
        at_fixed_ratios = [(layer["thickness_km"], layer["vp_vs"]) for layer in self["fixed_vp_vs"]]
        return plot_stack(
            ax, self.thickness_grid, self.vp_vs_grid, self.amplitude, best, self.bootstrap, at_fixed_ratios
        )

    def plot_traces(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the traces by slowness, with the phases in red if positive and blue if negative. Return the Axes."""
        times = [trace.stats.sac.b + trace.times() for trace in self.traces]
        samples = [trace.data for trace in self.traces]
        return plot_record_section(ax, times, samples, self.slowness, self.delays, self._mean_delays())

    def plot_fit(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean of the traces, and the synthetic of `best_model`. Return the Axes."""
        return plot_synthetic(ax, self.fit["time"], self.fit["observed"], self.fit["predicted"], self._mean_delays())

    def _mean_delays(self) -> dict[str, float]:
        return {name: phase["delay_s"] for name, phase in self["phases"].items()}

    @classmethod
    def _restore(cls, contents: Any, data: Mapping[str, Any], folder: Path) -> Self:
        result, path = super()._restore(contents, data, folder), folder / "stack.csv"
        try:
            amplitude = np.loadtxt(path, delimiter=",", skiprows=1, usecols=2)
            result._amplitude = amplitude.reshape(result.thickness_grid.size, result.vp_vs_grid.size)
        except (OSError, ValueError):
            raise InputError(f"{path} is missing or was changed; run the job again with --overwrite") from None
        return result


def verdict_of(summary: Mapping[str, Any]) -> str:
    """Return the layer in a sentence, with the reasons if it is not resolved."""

    def with_error(value: float, error: float | None) -> str:
        return f"{value:.3g}" + ("" if error is None else f" ± {error:.2g}")

    thickness = with_error(summary["thickness_km"], summary["thickness_error_km"])
    layer = f"{thickness} km thick, with Vp/Vs {with_error(summary['vp_vs'], summary['vp_vs_error'])}"
    if summary["resolved"]:
        return f"The layer is {layer}."
    return f"The layer is not resolved: {'; '.join(summary['doubts'])}. The highest peak is {layer}."
