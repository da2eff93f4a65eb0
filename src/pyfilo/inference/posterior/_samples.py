"""The sampled models of a posterior, and their statistics."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._loading import Config
from pyfilo.earth.layered._batch import GRADIENT_FIELD
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.inference.posterior._optima import s_delays, separate_optima
from pyfilo.inference.problem._measures import Measure, summary_statistics
from pyfilo.inference.sampler._diagnostics import monitored_depths, values_at
from pyfilo.io._text import nearest_name

_VARIABLES = {"vs": "vs_km_s", "vp": "vp_km_s", "density": "density_g_cm3"}
_PROFILE_POINTS, _BLOCK_DEPTHS = 400, 16
_INTERVAL_PERCENTILES = (2.5, 50, 97.5)


class PosteriorSamples:
    """The numbers of a `Posterior`, which adds the figures."""

    def __init__(self, groups: Mapping[str, xr.Dataset], summary: dict[str, Any]) -> None:
        self.groups, self.summary = dict(groups), summary

    @property
    def converged(self) -> bool:
        """Whether the independent ladders agree, and hold enough effective samples."""
        return bool(self.summary["converged"])

    @property
    def samples(self) -> xr.Dataset:
        """The layer count, noise levels, other scalars, and Vs at the monitored depths, by (chain, draw)."""
        return self.groups["posterior"]

    def values(self, quantity: str, depths: ArrayLike, *, prior: bool = False) -> Floats:
        """Return a quantity of every sampled model at some depths.

        Parameters
        ----------
        quantity : str
            "vs" or "vp" in km/s, "vp_vs", "density" in g/cm³, or the name of another per-layer unknown.
        depths : array_like
            In km, below sea level at sea.
        prior : bool
            Take the prior's samples instead.

        Returns
        -------
        numpy.ndarray
            (sample, depth). It is NaN in the water.
        """
        tops, layer_values = self._rows(quantity, prior)
        depths = np.array(depths, dtype=float, ndmin=1)
        return np.where(depths >= tops[:, :1], values_at(tops, layer_values, depths), np.nan)

    def profile(self, depths: ArrayLike | None = None) -> xr.Dataset:
        """Return the mean, mode, median and 95 % interval against depth.

        Parameters
        ----------
        depths : array_like, optional
            In km, below sea level at sea. By default up to 400 round depths span the layers.

        Returns
        -------
        xarray.Dataset
            The columns of profile.csv, such as ``vs_median_km_s``, along ``depth_km``.
        """
        depths = self._depth_grid() if depths is None else np.array(depths, dtype=float, ndmin=1)
        columns: dict[str, Floats] = {}
        for quantity in self._profiled_quantities():
            unit = "_km_s" if quantity in ("vs", "vp") else ""
            parts = [depth_statistics(values) for values in self._values_in_blocks(quantity, depths)]
            columns |= {f"{quantity}_{name}{unit}": np.concatenate([part[name] for part in parts]) for name in parts[0]}
        low, _, high = self._interval("vs", depths, prior=True)
        columns |= {"vs_prior_low_km_s": low, "vs_prior_high_km_s": high}
        if depths.size > 1 and (np.diff(depths) > 0).all():
            columns["interfaces_per_km"] = self._interface_density(depths)
        return xr.Dataset({name: ("depth_km", column) for name, column in columns.items()}, {"depth_km": depths})

    def measure(self, kind: str, depths: tuple[float, float], quantity: str = "vs") -> dict[str, float]:
        """Return the mean, median, and 68 and 95 % intervals of a number read off each model.

        Parameters
        ----------
        kind : {"largest_increase", "largest_decrease", "average"}
            The depth in km of the largest step downward, or the mean over the depths.
        depths : (float, float)
            Where to look, in km below sea level.
        quantity : {"vs", "vp", "vp_vs"}

        Returns
        -------
        dict
            mean, median, low_68, high_68, low_95, high_95, and the share of models that have such a step.
        """
        measure = Config({"kind": kind, "depths": depths, "quantity": quantity}, "measure").validate(Measure)
        return summary_statistics(measure.of(*self._rows(quantity)))

    def models(self) -> Iterator[LayeredModel]:
        """Yield every sampled model. Q is included if it was sampled per layer."""
        water = {name: self.summary["config"]["model"][name] for name in ("water_vp", "water_density")}
        names = ["vp", "vs", "density", *(["qp", "qs"] if "qp" in self.groups["layers"] else [])]
        tables = np.stack([self._rows(name)[1] for name in names], axis=1)
        layer_counts = self.samples["n_layers"].values.ravel()
        all_tops = self._rows("vs")[0]
        if GRADIENT_FIELD in self.groups["layers"]:  # the sublayers count too
            layer_counts = np.argmax(all_tops == all_tops[:, -1:], axis=1)
        for tops, table, n_layers in zip(all_tops, tables, layer_counts, strict=True):
            thickness = np.diff(tops[: n_layers + 1], append=tops[n_layers])
            columns = dict(zip(names, table[:, : n_layers + 1], strict=True))
            yield LayeredModel(thickness, **columns, water_depth=tops[0], **water)

    def _measures(self, measures: Sequence[Measure]) -> dict[str, Any]:
        """Return each measure's label and statistics, as the summary holds them."""
        return {
            measure.name: {"label": measure.label, **summary_statistics(measure.of(*self._rows(measure.quantity)))}
            for measure in measures
        }

    def _profiled_quantities(self) -> list[str]:
        """Return Vs, Vp, their ratio, and the per-layer unknowns that plugins added."""
        standard = (*_VARIABLES.values(), "top_depth_km", GRADIENT_FIELD)
        return ["vs", "vp", "vp_vs", *(str(name) for name in self.groups["layers"] if name not in standard)]

    def _rows(self, quantity: str, prior: bool = False) -> tuple[Floats, Floats]:
        """Return the depths of the layers' tops and the layers' values, both (sample, row)."""
        layers = self.groups["prior_layers" if prior else "layers"]
        name = _VARIABLES.get(quantity, quantity)
        if quantity != "vp_vs" and name not in layers:
            known = ["density", *self._profiled_quantities()]
            raise InputError(f"there is no quantity {quantity!r}; {nearest_name(quantity, known)}")
        values = layers["vp_km_s"].values / layers["vs_km_s"].values if quantity == "vp_vs" else layers[name].values
        n_rows = layers.sizes["row"]
        return layers["top_depth_km"].values.reshape(-1, n_rows), values.reshape(-1, n_rows)

    def _interval(self, quantity: str, depths: Floats, prior: bool = False) -> Floats:
        """Return the low end of the 95 % interval, the median and the high end, as (3, depth)."""
        blocks = self._values_in_blocks(quantity, depths, prior)
        return np.hstack([_percentiles(np.sort(values, axis=0)) for values in blocks])

    def _values_in_blocks(self, quantity: str, depths: Floats, prior: bool = False) -> Iterator[Floats]:
        """Yield `values` for a few depths at a time, since all together would be the largest array of a run."""
        for first in range(0, max(len(depths), 1), _BLOCK_DEPTHS):
            yield self.values(quantity, depths[first : first + _BLOCK_DEPTHS], prior=prior)

    def _optima(self) -> list[np.ndarray]:
        """Return the samples of each separate optimum, the commonest first."""
        tops, vs = self._rows("vs")
        depths = monitored_depths(tops[:, 0].max(), tops[:, -1].max())
        features = s_delays(tops, vs, depths)
        if "sample_stats" in self.groups:
            features = np.column_stack([features, self._log_likelihoods()])
        return separate_optima(features)

    def _log_likelihoods(self) -> Floats:
        statistics = self.groups["sample_stats"]
        return (statistics["lp"] - statistics["log_prior"]).values.ravel()

    def _depth_grid(self) -> Floats:
        """Return depths within the layers, in steps of 1, 2 or 5 times a power of ten."""
        tops = self._rows("vs")[0]
        top, bottom = tops[:, 0].max(), tops[:, -1].max()
        exact_step = (bottom - top) / _PROFILE_POINTS
        round_steps = 10 ** np.floor(np.log10(exact_step)) * np.array([1, 2, 5, 10])
        step = round_steps[round_steps >= exact_step * 0.999].min()
        depths = np.round(step * np.arange(np.ceil(top / step - 1e-9), np.ceil(bottom / step - 1e-6)), 10)
        return np.maximum(depths, top)

    def _interface_density(self, depths: Floats, prior: bool = False) -> Floats:
        """Return the mean number of interfaces per km about each depth. The half-space's top is not counted."""
        tops = self._rows("vs", prior)[0]
        is_interface = tops[:, 1:] < tops[:, -1:]
        if GRADIENT_FIELD in self.groups["layers"]:
            is_interface &= np.diff(self._rows(GRADIENT_FIELD, prior)[1]) != 0
        interfaces = tops[:, 1:][is_interface]
        edges = np.concatenate([depths[:1], (depths[1:] + depths[:-1]) / 2, depths[-1:]])
        return np.histogram(interfaces, edges)[0] / (len(tops) * np.diff(edges))


def depth_statistics(values: Floats) -> dict[str, Floats]:
    """Return the mean, 95 % interval, median and mode at each depth of (sample, depth) values."""
    ordered = np.sort(values, axis=0)
    low, median, high = _percentiles(ordered)
    return {"mean": values.mean(axis=0), "low": low, "median": median, "high": high, "mode": _mode(ordered)}


def _percentiles(ordered: Floats) -> Floats:
    """Return `_INTERVAL_PERCENTILES` of sorted columns, by linear interpolation as `numpy.percentile` does."""
    positions = np.array(_INTERVAL_PERCENTILES) / 100 * (len(ordered) - 1)
    return np.array([np.quantile(ordered[int(rank) : int(rank) + 2], rank % 1, axis=0) for rank in positions])


def _mode(ordered: Floats) -> Floats:
    """Return the middle of the shortest interval that holds a tenth of each sorted column."""
    span = max(len(ordered) // 10, 1)
    start = np.argmin(ordered[span:] - ordered[:-span], axis=0)
    return ordered[start + span // 2, np.arange(ordered.shape[1])]
