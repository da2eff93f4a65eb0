"""The result of an inversion: what it says of itself, and its figures."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pyfilo._errors import InputError
from pyfilo._types import Floats
from pyfilo.inference.posterior._samples import PosteriorSamples, depth_statistics
from pyfilo.io._text import nearest_name
from pyfilo.plot import _convergence, _fit, _marginals, _mode_profiles
from pyfilo.plot._note import plot_note
from pyfilo.runtime._result import Displayable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUANTITY_LABELS = {"vs": "Vs (km/s)", "vp": "Vp (km/s)", "vp_vs": "Vp/Vs", "density": "Density (g/cm³)"}
_SCALAR_LABELS = {
    "n_layers": "Layers above the half-space",
    "half_space_vs_km_s": "Vs of the half-space (km/s)",
    "half_space_vp_km_s": "Vp of the half-space (km/s)",
}


class Posterior(PosteriorSamples, Displayable):
    """Sampled models, with the data that they fit. `invert`, `load` and `pool` return one.

    Each ``plot_*`` method draws on the Matplotlib Axes `ax`, or by default on a new figure, and returns the Axes.
    A pooled posterior keeps no predictions or diagnostics, so that the figures of those show a note instead.

    Attributes
    ----------
    summary : dict
        What summary.json holds.
    groups : dict of xarray.Dataset
        The groups of posterior.nc.
    """

    @property
    def warnings(self) -> list[str]:
        """What the user should know before trusting the result."""
        return list(self.summary["warnings"])

    def describe(self) -> list[str]:
        """Return the verdict on convergence, and each ``[[measure]]``'s median and 68 % interval."""
        lines = [f"The run has {verdict_line(self.summary)}. {self.summary['advice']}".strip()]
        for measure in self.summary.get("measures", {}).values():
            value = "no model has one"
            if measure["median"] is not None:
                value = f"{measure['median']:.4g} (68 %: {measure['low_68']:.4g} to {measure['high_68']:.4g})"
            lines.append(f"{measure['label']}: {value}")
        return lines

    def picks(self, data: str | None = None) -> dict[str, np.ndarray]:
        """Return the picks of a data set with ``mode = "any"``, each with its likeliest mode.

        Parameters
        ----------
        data : str, optional
            The data set's name, or its key in ``summary["data"]``; by default the first that has picks.

        Returns
        -------
        dict of numpy.ndarray
            ``frequency_hz``, ``phase_velocity_km_s``, ``mode``, which is -1 for a false pick, and that mode's
            ``probability``. The picks are in their file's order.
        """
        keys = self._keys_of_picks()
        key = next(iter(keys), None) if data is None else self._data_key(data)
        if key not in keys:
            raise InputError('these are no data with mode = "any"')
        group = self.groups["observed_data"]
        suffixes = {"frequency_hz": "__x", "phase_velocity_km_s": "", "mode": "__mode", "probability": "__probability"}
        return {heading: group[f"{key}{suffix}"].values for heading, suffix in suffixes.items()}

    def plot_profile(self, ax: "Axes | None" = None, *, quantity: str = "vs", legend: bool = True) -> "Axes":
        """Draw a quantity's probability density against depth, with its mean, mode and 95 % interval.

        The shading is the density relative to its peak at that depth. A reference model is dashed.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure is made.
        quantity : str, default "vs"
            "vs", "vp", "vp_vs", "density", or the name of another per-layer unknown.
        legend : bool, default True

        Returns
        -------
        matplotlib.axes.Axes
            Its data are in km/s and km, and depth increases downward.
        """
        depths = self._depth_grid()
        values = self.values(quantity, depths)
        return _marginals.plot_marginal_profile(
            ax,
            depths,
            values,
            depth_statistics(values),
            _QUANTITY_LABELS.get(quantity, quantity),
            reference=self._reference(quantity),
            tail_percent=2.5 if quantity == "vp_vs" else 0.5,  # the ratio has long tails in soft sediment
            legend=legend,
        )

    def plot_optima(self, ax: "Axes | None" = None, *, quantity: str = "vs") -> "Axes":
        """Draw the median and 95 % interval of each separate optimum against depth, with its share of the samples.

        Most posteriors have one. Where there are several, the statistics of all samples together lie between them.
        """
        depths = self._depth_grid()
        values = self.values(quantity, depths)
        optima = [
            (rows.size / len(values), np.percentile(values[rows], [2.5, 50, 97.5], axis=0)) for rows in self._optima()
        ]
        return _marginals.plot_optima(ax, depths, optima, _QUANTITY_LABELS.get(quantity, quantity))

    def plot_interfaces(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the probability of an interface against depth."""
        depths = self._depth_grid()
        return _marginals.plot_interface_probability(ax, depths, self._interface_density(depths))

    def plot_prior(self, ax: "Axes | None" = None, *, quantity: str = "vs", legend: bool = True) -> "Axes":
        """Draw the prior's 95 % interval against depth, under the posterior's. The options are `plot_profile`'s."""
        depths = self._depth_grid()
        prior, posterior = self._interval(quantity, depths, prior=True), self._interval(quantity, depths)
        label = _QUANTITY_LABELS.get(quantity, quantity)
        return _marginals.plot_intervals(ax, depths, prior, posterior, label, legend=legend)

    def plot_resolution(self, ax: "Axes | None" = None, *, quantity: str = "vs", legend: bool = True) -> "Axes":
        """Draw the width of the 95 % interval over the prior's, against depth. The options are `plot_profile`'s."""
        depths = self._depth_grid()
        prior, posterior = self._interval(quantity, depths, prior=True), self._interval(quantity, depths)
        with np.errstate(divide="ignore", invalid="ignore"):  # where the prior fixes the quantity
            ratio = (posterior[2] - posterior[0]) / (prior[2] - prior[0])
        return _marginals.plot_width_ratio(ax, depths, ratio, legend=legend)

    def plot_sensitivity(self, ax: "Axes | None" = None, *, legend: bool = True) -> "Axes":
        """Draw the surface waves' sensitivity to Vs against depth, in the sampled models, and how deep they reach."""
        kernels = self.groups.get("sensitivity")
        if kernels is None:
            return self._plot_absence(ax, "sensitivity kernels")
        depths, mean, deepest = (kernels[name].values for name in ("kernel_depth_km", "mean_per_km", "deepest_per_km"))
        reach = kernels.attrs["reach_km"]
        return _mode_profiles.plot_depth_reach(ax, self._depth_grid(), depths, mean, deepest, reach, legend)

    def plot_histogram(self, ax: "Axes | None" = None, *, unknown: str = "n_layers") -> "Axes":
        """Draw the histogram of one scalar in `samples`: the layer count, a noise level or another unknown."""
        values, prior = self._scalar(unknown).ravel(), self.groups["prior"]
        prior_values = prior[unknown].values.ravel() if unknown in prior else None
        label = self._scalar_label(unknown)
        return _marginals.plot_marginal_histogram(ax, values, prior_values, label, integer=unknown == "n_layers")

    def plot_fit(self, ax: "Axes | None" = None, *, data: str | None = None) -> "Axes":
        """Draw a data set over the density of the models' predictions. Picks are coloured by their likeliest mode.

        `data` is its name, or its key in ``summary["data"]``; by default it is the first.
        """
        key = self._data_key(data)
        if key is None:
            return self._plot_absence(ax, "predictions")
        group, fit = self.groups["observed_data"], self.summary["data"][key]
        observed, x = group[key], group[f"{key}__x"].values
        predicted = self.groups["posterior_predictive"][key].values.reshape(-1, x.size)
        labels = {name: observed.attrs[name] for name in ("x_label", "y_label")}
        if observed.attrs["style"] == "picks":
            modes, medians = group[f"{key}__mode"].values, np.median(predicted, axis=0)
            return _fit.plot_picks(ax, x, observed.values, medians, modes, name=fit["name"], **labels)
        errors = None
        if observed.attrs["style"] != "trace":
            errors = fit["sigma"] * np.asarray(group.get(f"{key}__error", np.ones(x.size)))
        return _fit.plot_predictions(ax, x, observed.values, predicted, errors, name=fit["name"], **labels)

    def plot_residual_correlation(self, ax: "Axes | None" = None, *, data: str | None = None) -> "Axes":
        """Draw the autocorrelation of a data set's residual over the noise model's. `data` is as in `plot_fit`."""
        key = self._data_key(data)
        if key is None:
            return self._plot_absence(ax, "predictions")
        fit = self.summary["data"][key]
        if "residual_correlation" not in fit:
            return plot_note(ax, "Picks of many modes have no order, and so no autocorrelation.")
        residual, expected = (np.array(fit[name], float) for name in ("residual_correlation", "expected_correlation"))
        return _fit.plot_autocorrelation(ax, residual, expected, fit["correlation_error"])

    def plot_chains(self, ax: "Axes | None" = None, *, unknown: str | None = None) -> "Axes":
        """Draw the history of each ladder's cold chains, in a colour for each ladder. They should overlap.

        `unknown` is a scalar in `samples`. By default the log-likelihood is drawn, or for a pooled posterior
        the layer count of each part.
        """
        statistics = self.groups.get("sample_stats")
        if unknown is None and statistics is not None:
            values, label = (statistics["lp"] - statistics["log_prior"]).values, "Log-likelihood"
        else:
            unknown = unknown or "n_layers"
            values, label = self._scalar(unknown), "Layers" if unknown == "n_layers" else self._scalar_label(unknown)
        if statistics is None:
            return _convergence.plot_chain_histories(ax, self.samples["draw"].values, values, "Draw", label)
        thousands = statistics["iteration"].values[0] / 1000
        return _convergence.plot_chain_histories(ax, thousands, values, "Iteration (thousands)", label)

    def plot_r_hat(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the R-hat of Vs against depth. In a converged run it is below the threshold."""
        return self._plot_diagnostic(ax, "r_hat", "R-hat")

    def plot_ess(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the effective sample size of Vs against depth. In a converged run it is above the threshold."""
        ax = self._plot_diagnostic(ax, "ess", "Effective samples")
        ax.set_xlim(left=0)
        return ax

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "not converged"
        return f"<Posterior: {self.samples['n_layers'].size} models, {verdict}>"

    def _plot_diagnostic(self, ax: "Axes | None", key: str, label: str) -> "Axes":
        if "diagnostics" not in self.summary:
            return self._plot_absence(ax, "diagnostics")
        diagnostics, config = self.summary["diagnostics"], self.summary["config"]
        values = np.array([entry[key] for name, entry in diagnostics.items() if name.startswith("vs at ")], float)
        depths = self.samples["monitored_depth_km"].values[: values.size]
        depth_range = config["model"]["water_depth"], config["model"]["max_depth"]
        return _convergence.plot_diagnostic_profile(ax, depths, values, config["sampler"][key], label, depth_range)

    def _plot_absence(self, ax: "Axes | None", what: str) -> "Axes":
        if "pooled" in self.summary:
            return plot_note(ax, f"A pooled posterior keeps no {what}. Draw those of each of its parts.")
        return plot_note(ax, f"This posterior has no {what}.")

    def _reference(self, quantity: str) -> tuple[Floats, Floats] | None:
        """Return the reference model's depths and values, if there is one and it has this quantity."""
        reference = self.groups.get("constant_data")
        if reference is None:
            return None
        vp, vs = reference["vp_km_s"].values, reference["vs_km_s"].values
        curves = {"vs": vs, "vp": vp, "vp_vs": vp / vs}
        return (reference["reference_depth_km"].values, curves[quantity]) if quantity in curves else None

    def _keys_of_picks(self) -> list[str]:
        return [key for key, fit in self.summary.get("data", {}).items() if "false_share" in fit]

    def _scalar_names(self) -> list[str]:
        return [str(name) for name, values in self.samples.data_vars.items() if values.ndim == 2]

    def _scalar(self, name: str) -> Floats:
        """Return a scalar unknown's samples, (chain, draw)."""
        if name not in self._scalar_names():
            raise InputError(f"there is no scalar unknown {name!r}; {nearest_name(name, self._scalar_names())}")
        return self.samples[name].values

    def _scalar_label(self, name: str) -> str:
        key, fits = name.removeprefix("sigma_"), self.summary.get("data", {})
        if key == name or key not in fits:
            return _SCALAR_LABELS.get(name, name)
        observed = self.groups["observed_data"]
        if f"{key}__error" in observed:
            return f"Factor on the errors of\n{fits[key]['name']}"
        unit = "".join(observed[key].attrs["y_label"].partition(" (")[1:])
        return f"Noise level of\n{fits[key]['name']}{unit}"

    def _data_key(self, data: str | None) -> str | None:
        """Return the key of the data set with this name or key, or None if no finite prediction of it is kept."""
        fits = self.summary.get("data")
        if not fits:
            return None
        keys = {fit["name"]: key for key, fit in fits.items()} | {key: key for key in fits}
        if data is not None and data not in keys:
            raise InputError(f"there is no data set {data!r}; {nearest_name(data, keys)}")
        key = next(iter(fits)) if data is None else keys[data]
        return key if "rms_residual" in fits[key] else None


def verdict_line(summary: Mapping[str, Any]) -> str:
    """Return a run's verdict as a clause that follows "The run has"."""
    r_hat = "unknown" if summary["r_hat_max"] is None else f"{summary['r_hat_max']:.3f}"
    return (
        f"{'converged' if summary['converged'] else 'not converged'} after {summary['chain_steps']:,} chain steps "
        f"(largest R-hat {r_hat}, smallest ESS {summary['ess_min']:.0f})"
    )
