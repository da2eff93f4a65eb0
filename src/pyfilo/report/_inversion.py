"""The report of one posterior."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.plot._profiles import depth_axis
from pyfilo.report._page import Report
from pyfilo.report._profiles import draw_densities, draw_resolution, padded_range, shade
from pyfilo.runtime._folders import to_json

_MOST_PANELS = 16
_MOST_TRACES = 8


def inversion_report(posterior: Posterior, profile: xr.Dataset) -> Report:
    summary = posterior.summary
    title = f"{summary['pooled']} pooled posteriors" if "pooled" in summary else "Joint inversion"
    report = Report(f"{title}: {summary['station']}" if "station" in summary else title)
    _verdict(report, summary)
    report.heading("Structure")
    with report.figure(
        "Marginal densities against depth. Unless Vp was sampled, it follows the reference or Vs.", 11, 6.5
    ) as figure:
        draw_densities(figure, posterior, profile)
    if summary.get("measures"):
        rows = [
            [one["label"], one["median"], _span(one, "68"), _span(one, "95"), f"{100 * one['share']:.0f} %"]
            for one in summary["measures"].values()
        ]
        report.table(["Measure", "Median", "68 % interval", "95 % interval", "Models that have it"], rows)
    report.heading("What the data resolve")
    if "resolved_depths_km" in summary:
        ranges = ", ".join(f"{first:g}–{last:g} km" for first, last in summary["resolved_depths_km"]) or "no depth"
        report.text(f"The data at least halve the prior's range of Vs at {ranges}. Elsewhere, more data are needed.")
    with report.figure("Prior against posterior. Where they coincide, the data have added nothing.", 9, 5.5) as figure:
        draw_resolution(figure, posterior, profile)
    names = [str(name) for name, values in posterior.samples.data_vars.items() if values.ndim == 2][:_MOST_PANELS]
    with report.figure(
        "The layer count, noise levels and other unknowns.", min(11, 3.6 * len(names) + 1), 2.9 * -(-len(names) // 4)
    ) as figure:
        _draw_scalars(figure, posterior, names)
    if "observed_data" in posterior.groups:
        _fits(report, posterior)
    if "sampling" in summary:
        _sampling(report, posterior)
    report.heading("Settings")
    report.details(
        "The resolved config and the versions", to_json({key: summary.get(key) for key in ("config", "versions")})
    )
    return report


def _span(measure: dict[str, Any], level: str) -> str | None:
    low, high = measure[f"low_{level}"], measure[f"high_{level}"]
    return None if low is None else f"{low:.4g} to {high:.4g}"


def _verdict(report: Report, summary: dict[str, Any]) -> None:
    sampler = summary["config"]["sampler"]
    r_hat = "unknown" if summary["r_hat_max"] is None else f"{summary['r_hat_max']:.3f}"
    report.text(
        f"The run has {'converged' if summary['converged'] else 'not converged'} after {summary['chain_steps']:,} "
        f"chain steps. The largest R-hat is {r_hat} (wanted: below {sampler['r_hat']:g}) and the smallest effective "
        f"sample size is {summary['ess_min']:.0f} (wanted: above {sampler['ess']:g}). {summary['advice']}",
        "good" if summary["converged"] else "bad",
    )
    for warning in summary["warnings"]:
        report.text(warning, "warning")


def _draw_scalars(figure: Figure, posterior: Posterior, names: list[str]) -> None:
    fits, prior = posterior.summary.get("data", {}), posterior.groups["prior"]
    for index, name in enumerate(names):
        axes = figure.add_subplot(-(-len(names) // 4), min(len(names), 4), index + 1)
        values = posterior.samples[name].values.ravel()
        bins: Any = 40
        label, key = name, name.removeprefix("sigma_")
        if name == "n_layers":
            every = np.concatenate([values, prior[name].values.ravel()])
            bins, label = np.arange(every.min() - 0.5, every.max() + 1), "Layers above the half-space"
            axes.locator_params(axis="x", integer=True)
        elif key in fits:
            observed = posterior.groups["observed_data"]
            unit = "".join(observed[key].attrs["y_label"].partition(" (")[1:])
            label = (
                f"Factor on the errors of\n{fits[key]['name']}"
                if f"{key}__error" in observed
                else f"Noise level of\n{fits[key]['name']}{unit}"
            )
        axes.hist(values, bins, density=True, color=Report.BLUE, label="Posterior")
        if name in prior:
            axes.hist(
                prior[name].values.ravel(),
                bins,
                density=True,
                histtype="step",
                color=Report.GREY,
                lw=1.5,
                label="Prior",
            )
            axes.legend(frameon=False)
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlabel=label, ylabel="Probability" if name == "n_layers" else "Probability density")


def _fits(report: Report, posterior: Posterior) -> None:
    fits = posterior.summary["data"]
    report.heading("Fit")
    keys = ("name", "points", "rank", "sigma", "rms_residual", "reduced_chi_square", "variance_reduction_percent")
    headings = [
        "Data set",
        "Points",
        "Independent",
        "Noise level",
        "RMS residual",
        "χ² per point",
        "Variance reduction (%)",
    ]
    report.table(headings, [[fit.get(key) for key in keys] for fit in fits.values()])
    for key, fit in fits.items():
        if "rms_residual" in fit:
            notes = "".join(f" {note[:1].upper()}{note[1:]}." for note in fit["notes"])
            caption = (
                f"{fit['name']}: the data over the density of predictions, and the residual's autocorrelation.{notes}"
            )
            with report.figure(caption, 11, 3.3) as figure:
                _draw_fit(figure, posterior, key, fit)


def _draw_fit(figure: Figure, posterior: Posterior, key: str, fit: dict[str, Any]) -> None:
    group = posterior.groups["observed_data"]
    data, x = group[key], group[f"{key}__x"].values
    predicted = posterior.groups["posterior_predictive"][key].values.reshape(-1, x.size)
    axes, correlation = figure.subplots(1, 2, width_ratios=[3, 1])
    distinct, first = np.unique(x, return_index=True)
    limits = padded_range(np.concatenate([predicted, np.tile(data.values, (len(predicted), 1))]))
    if distinct.size > 1:
        fine = np.union1d(distinct, np.linspace(distinct[0], distinct[-1], 500))
        shade(
            axes, fine, np.array([np.interp(fine, distinct, one[first]) for one in predicted]), limits, vertical=False
        )
    axes.plot(
        distinct,
        np.nanmean(predicted, axis=0)[first],
        color=Report.BLUE,
        lw=0.8,
        marker="_" * (distinct.size == 1),
        label="Mean prediction",
    )
    if data.attrs["style"] == "trace":
        axes.plot(x, data, color=Report.RED, lw=1.1, label="Data")
    else:
        errors = fit["sigma"] * group.get(f"{key}__error", 1.0)
        axes.errorbar(x, data, errors, fmt="o", color=Report.RED, ms=3, elinewidth=0.5, label="Data, ±1 noise level")
        margin = min(float(np.median(errors)), limits[1] - limits[0])
        limits = (limits[0] - margin, limits[1] + margin)
        if distinct[0] > 0 and distinct[-1] > 20 * distinct[0]:
            axes.set_xscale("log")
            Report.plain_log_axis(axes.xaxis)
        axes.use_sticky_edges = False
        axes.margins(x=0.02)
    axes.set(xlabel=data.attrs["x_label"], ylabel=data.attrs["y_label"], ylim=limits)
    axes.set_title(fit["name"][:50], loc="left")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=2, frameon=False, borderpad=0)
    expected, error = np.array(fit["expected_correlation"]), 2 * fit["correlation_error"]
    lags = np.arange(expected.size)
    correlation.fill_between(
        lags, expected - error, expected + error, color=Report.GREY, alpha=0.35, lw=0, label="Noise model, 95 %"
    )
    correlation.plot(lags, fit["residual_correlation"], color=Report.RED, lw=1.1, label="Residual")
    correlation.set(xlabel="Lag (points)", ylabel="Autocorrelation", ylim=(-1, 1.05))
    correlation.locator_params(axis="x", integer=True)
    correlation.legend(loc="lower right", frameon=False)


def _sampling(report: Report, posterior: Posterior) -> None:
    summary = posterior.summary
    sampling, sampler = summary["sampling"], summary["config"]["sampler"]
    report.heading("Sampling")
    trips = ", ".join(map(str, sampling["round_trips"][:_MOST_PANELS]))
    text = (
        f"{sampler['ladders']} ladders of {sampler['chains']} chains ran {summary['iterations']:,} iterations, and "
        f"{summary['samples']:,} models were kept. "
        f"Round trips from a cold chain to the hottest and back, by ladder: {trips}."
    )
    if sampling["swap_acceptance"]:
        text += f" Neighbours swapped {min(sampling['swap_acceptance']):.0%} of the time or more."
    report.text(text)
    with report.figure(
        "Each colour is a ladder, and they should overlap throughout. On the right, R-hat and ESS of Vs against depth.",
        11,
        4.2,
    ) as figure:
        _draw_convergence(figure, posterior)
    moves = sampling["acceptance"]
    report.table(["Move", *moves], [["Accepted when cold", *(f"{share:.0%}" for share in moves.values())]])
    scalars = {name: one for name, one in summary["diagnostics"].items() if " at " not in name}
    report.table(
        ["Unknown", "R-hat", "ESS"], [[name, one["r_hat"], round(one["ess"])] for name, one in scalars.items()]
    )


def _draw_convergence(figure: Figure, posterior: Posterior) -> None:
    panels = figure.subplot_mosaic([["fit", "r_hat", "ess"], ["layers", "r_hat", "ess"]], width_ratios=[3, 1, 1])
    statistics, sampler = posterior.groups["sample_stats"], posterior.summary["config"]["sampler"]
    series = {"fit": statistics["lp"] - statistics["log_prior"], "layers": posterior.samples["n_layers"]}
    for name, values in series.items():
        panels[name].plot(statistics["iteration"].values[0] / 1000, values.values[:_MOST_TRACES].T, lw=0.4, alpha=0.7)
    panels["fit"].set_ylabel("Log-likelihood")
    panels["layers"].set(xlabel="Iteration (thousands)", ylabel="Layers")
    depths = posterior.samples["monitored_depth_km"].values
    diagnostics = [one for name, one in posterior.summary["diagnostics"].items() if name.startswith("vs at ")]
    model = posterior.summary["config"]["model"]
    for name, label in (("r_hat", "R-hat"), ("ess", "Effective samples")):
        panels[name].plot(
            np.array([one[name] for one in diagnostics], dtype=float),
            depths[: len(diagnostics)],
            ".-",
            color=Report.BLUE,
        )
        panels[name].axvline(sampler[name], color=Report.RED, ls="--", lw=1, label="Threshold")
        panels[name].set_xlabel(label)
        depth_axis(panels[name], model["water_depth"], model["max_depth"], model["water_depth"] > 0)
    panels["ess"].set(xlim=(0, None), ylabel="")
    panels["ess"].legend(loc="lower right")
