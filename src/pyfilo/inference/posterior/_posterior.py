"""A posterior: the sampled models and their statistics."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.config._loading import Config
from pyfilo.earth.layered._model import LayeredModel
from pyfilo.inference.problem._measures import Measure, summary_statistics
from pyfilo.inference.sampler._diagnostics import values_at
from pyfilo.io._text import nearest_name

_VARIABLES = {"vs": "vs_km_s", "vp": "vp_km_s", "density": "density_g_cm3"}
_PROFILE_POINTS = 400


class Posterior:
    """Sampled models, with the data that they fit. `invert`, `load` and `pool` return one.

    Attributes
    ----------
    summary : dict
        What summary.json holds.
    groups : dict of xarray.Dataset
        The groups of posterior.nc.
    """

    def __init__(self, groups: Mapping[str, xr.Dataset], summary: dict[str, Any]) -> None:
        self.groups, self.summary = dict(groups), summary

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def samples(self) -> xr.Dataset:
        """The layer count, noise levels, other scalars, and Vs at the monitored depths, by (chain, draw)."""
        return self.groups["posterior"]

    def values(self, quantity: str, depths: ArrayLike, *, prior: bool = False) -> Floats:
        """Return (sample, depth) of "vs", "vp", "vp_vs", "density" or a per-layer unknown, at depths in km.

        The water is NaN. With `prior`, the samples are the prior's.
        """
        tops, rows = self._rows(quantity, prior)
        depths = np.array(depths, dtype=float, ndmin=1)
        return np.where(depths >= tops[:, :1], values_at(tops, rows, depths), np.nan)

    def profile(self, depths: ArrayLike | None = None) -> xr.Dataset:
        """Return the mean, mode, median and 95 % interval against depth, as in profile.csv."""
        depths = self._depth_grid() if depths is None else np.array(depths, dtype=float, ndmin=1)
        columns: dict[str, Floats] = {}
        extra = [str(name) for name in self.groups["layers"] if name not in (*_VARIABLES.values(), "top_depth_km")]
        for quantity in ("vs", "vp", "vp_vs", *extra):
            unit = "_km_s" if quantity in ("vs", "vp") else ""
            values = self.values(quantity, depths)
            low, median, high = np.percentile(values, [2.5, 50, 97.5], axis=0)
            statistics = {
                "mean": values.mean(axis=0),
                "low": low,
                "median": median,
                "high": high,
                "mode": _mode(values),
            }
            columns |= {f"{quantity}_{name}{unit}": column for name, column in statistics.items()}
        low, high = np.percentile(self.values("vs", depths, prior=True), [2.5, 97.5], axis=0)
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
        names = ["vp", "vs", "density"] + ["qp", "qs"] * ("qp" in self.groups["layers"])
        tops, columns = self._rows("vs")[0], np.stack([self._rows(name)[1] for name in names], axis=1)
        for top, rows, count in zip(tops, columns, self.samples["n_layers"].values.ravel(), strict=True):
            thickness, rows = np.diff(top[: count + 1], append=top[count]), rows[:, : count + 1]
            yield LayeredModel(
                thickness,
                rows[0],
                rows[1],
                rows[2],
                water_depth=top[0],
                **water,
                **dict(zip(names[3:], rows[3:], strict=True)),
            )

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "not converged"
        return f"<Posterior: {self.samples['n_layers'].size} models, {verdict}>"

    def _measures(self, measures: Sequence[Measure]) -> dict[str, Any]:
        return {
            one.name: {"label": one.label, **summary_statistics(one.of(*self._rows(one.quantity)))} for one in measures
        }

    def _rows(self, quantity: str, prior: bool = False) -> tuple[Floats, Floats]:
        layers = self.groups["prior_layers" if prior else "layers"]
        name = _VARIABLES.get(quantity, quantity)
        if quantity != "vp_vs" and name not in layers:
            known = {*_VARIABLES, "vp_vs", *map(str, layers)} - {*_VARIABLES.values(), "top_depth_km"}
            raise InputError(f"there is no quantity {quantity!r}; {nearest_name(quantity, known)}")
        values = layers["vp_km_s"].values / layers["vs_km_s"].values if quantity == "vp_vs" else layers[name].values
        rows = layers.sizes["row"]
        return layers["top_depth_km"].values.reshape(-1, rows), values.reshape(-1, rows)

    def _depth_grid(self) -> Floats:
        """Return round depths within the layers."""
        tops = self._rows("vs")[0]
        top, bottom = tops[:, 0].max(), tops[:, -1].max()
        exact = (bottom - top) / _PROFILE_POINTS
        step = min(size for size in 10 ** np.floor(np.log10(exact)) * np.array([1, 2, 5, 10]) if size >= exact * 0.999)
        depths = np.round(step * np.arange(np.ceil(top / step - 1e-9), np.ceil(bottom / step - 1e-6)), 10)
        return np.maximum(depths, top)

    def _interface_density(self, depths: Floats, prior: bool = False) -> Floats:
        tops = self._rows("vs", prior)[0]
        inner = tops[:, 1:][tops[:, 1:] < tops[:, -1:]]
        edges = np.concatenate([depths[:1], (depths[1:] + depths[:-1]) / 2, depths[-1:]])
        return np.histogram(inner, edges)[0] / (len(tops) * np.diff(edges))


def _mode(values: Floats) -> Floats:
    """Return the middle of the shortest interval that holds a tenth of each column."""
    ordered = np.sort(values, axis=0)
    span = max(len(ordered) // 10, 1)
    start = np.argmin(ordered[span:] - ordered[:-span], axis=0)
    return ordered[start + span // 2, np.arange(ordered.shape[1])]
