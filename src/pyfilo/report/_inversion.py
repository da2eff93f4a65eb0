"""The report of one posterior."""

import math
from typing import Any

from matplotlib.figure import Figure

from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.report._page import Report
from pyfilo.runtime._folders import to_json

_MOST_HISTOGRAMS, _HISTOGRAMS_PER_ROW = 16, 4
_MOST_LADDERS_LISTED = 16
_FIT_COLUMNS = {
    "name": "Data set",
    "points": "Points",
    "rank": "Independent",
    "sigma": "Noise level",
    "rms_residual": "RMS residual",
    "reduced_chi_square": "χ² per point",
    "variance_reduction_percent": "Variance reduction (%)",
}


def inversion_report(posterior: Posterior) -> Report:
    """Arrange a posterior's verdict, tables and figures."""
    summary = posterior.summary
    title = f"{summary['pooled']} pooled posteriors" if "pooled" in summary else "Joint inversion"
    report = Report(f"{title}: {summary['station']}" if "station" in summary else title)
    _add_verdict(report, summary)
    _add_optima(report, posterior)
    _add_structure(report, posterior)
    _add_resolution(report, posterior)
    if "observed_data" in posterior.groups:
        _add_fits(report, posterior)
    if "sampling" in summary:
        _add_sampling(report, posterior)
    report.heading("Settings")
    settings = {key: summary.get(key) for key in ("config", "versions")}
    report.details("The resolved config and the versions", to_json(settings))
    return report


def _add_verdict(report: Report, summary: dict[str, Any]) -> None:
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


def _add_optima(report: Report, posterior: Posterior) -> None:
    optima = posterior.summary.get("optima", ())
    if len(optima) < 2:
        return
    report.heading("Separate optima")
    rows = [
        [number, f"{100 * optimum['share']:.0f} %", optimum["log_likelihood_below_best"], optimum["ladders"]]
        for number, optimum in enumerate(optima, 1)
    ]
    report.table(["Optimum", "Share of the models", "Log-likelihood below the best", "Ladders that hold it"], rows)
    with report.figure("The median and the 95 % interval of each optimum. The figures below mix them.", 6, 6) as figure:
        posterior.plot_optima(figure.subplots())


def _add_structure(report: Report, posterior: Posterior) -> None:
    report.heading("Structure")
    caption = "Marginal densities against depth. Unless Vp was sampled, it follows the reference or Vs."
    with report.figure(caption, 11, 6.5) as figure:
        _arrange_profiles(figure, posterior)
    if measures := posterior.summary.get("measures"):
        headings = ["Measure", "Median", "68 % interval", "95 % interval", "Models that have it"]
        report.table(headings, map(_measure_row, measures.values()))


def _arrange_profiles(figure: Figure, posterior: Posterior) -> None:
    quantities = posterior._profiled_quantities()
    widths = [1.5, *[1] * (len(quantities) - 1), 0.7]
    *profiles, interfaces = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    for ax, quantity in zip(profiles, quantities, strict=True):
        posterior.plot_profile(ax, quantity=quantity, legend=False)
    posterior.plot_interfaces(interfaces)
    for ax in [*profiles[1:], interfaces]:
        ax.set_ylabel("")
    entries = profiles[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=4, markerscale=4, frameon=False)
    shading = profiles[0].collections[0]
    bar = figure.colorbar(shading, ax=interfaces, label="Density, relative to its peak at that depth", shrink=0.6)
    bar.ax.set_ylim(0, 1)


def _measure_row(measure: dict[str, Any]) -> list[Any]:
    intervals = [(measure[f"low_{level}"], measure[f"high_{level}"]) for level in (68, 95)]
    spans = [None if low is None else f"{low:.4g} to {high:.4g}" for low, high in intervals]
    return [measure["label"], measure["median"], *spans, f"{100 * measure['share']:.0f} %"]


def _add_resolution(report: Report, posterior: Posterior) -> None:
    report.heading("What the data resolve")
    if (resolved := posterior.summary.get("resolved_depths_km")) is not None:
        ranges = ", ".join(f"{top:g}–{bottom:g} km" for top, bottom in resolved) or "no depth"
        report.text(f"The data at least halve the prior's range of Vs at {ranges}. Elsewhere, more data are needed.")
    reach = posterior.summary.get("surface_wave_reach_km")
    if reach is not None and reach < posterior.summary["config"]["model"]["max_depth"]:
        report.text(f"The surface waves reach down to about {reach:.3g} km, and say little of what lies deeper.")
    elif reach is not None:
        report.text("The surface waves reach into the half-space, so the layers depend on what is assumed of it.")
    ratios = [2, 1] if reach is None else [2, 1, 1]
    caption = "Prior against posterior. Where they coincide, the data have added nothing."
    with report.figure(caption, 5 + 2 * len(ratios), 5.5) as figure:
        intervals, widths, *kernels = figure.subplots(1, len(ratios), sharey=True, width_ratios=ratios)
        posterior.plot_prior(intervals, legend=False)
        posterior.plot_resolution(widths, legend=False).set_ylabel("")
        for ax in kernels:
            posterior.plot_sensitivity(ax, legend=False).set_ylabel("")
        figure.legend(loc="outside upper center", ncols=4, frameon=False)
    unknowns = posterior._scalar_names()[:_MOST_HISTOGRAMS]
    rows, columns = math.ceil(len(unknowns) / _HISTOGRAMS_PER_ROW), min(len(unknowns), _HISTOGRAMS_PER_ROW)
    size = min(11, 3.6 * len(unknowns) + 1), 2.9 * rows
    with report.figure("The layer count, noise levels and other unknowns.", *size) as figure:
        for position, unknown in enumerate(unknowns, 1):
            posterior.plot_histogram(figure.add_subplot(rows, columns, position), unknown=unknown)


def _add_fits(report: Report, posterior: Posterior) -> None:
    fits = posterior.summary["data"]
    report.heading("Fit")
    report.table(list(_FIT_COLUMNS.values()), [[fit.get(key) for key in _FIT_COLUMNS] for fit in fits.values()])
    for key, fit in fits.items():
        if "rms_residual" not in fit:
            continue
        notes = "".join(f" {note[:1].upper()}{note[1:]}." for note in fit["notes"])
        if "false_share" in fit:
            caption = f"{fit['name']}, coloured by their likeliest mode; {100 * fit['false_share']:.0f} % are outliers."
            with report.figure(caption + notes, 11, 6) as figure:
                posterior.plot_fit(figure.subplots(), data=key)
            continue
        caption = f"{fit['name']}: the data over the density of predictions, and the residual's autocorrelation."
        with report.figure(caption + notes, 11, 3.3) as figure:
            predictions, correlation = figure.subplots(1, 2, width_ratios=[3, 1])
            posterior.plot_fit(predictions, data=key)
            predictions.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=2, frameon=False, borderpad=0)
            posterior.plot_residual_correlation(correlation, data=key)


def _add_sampling(report: Report, posterior: Posterior) -> None:
    summary = posterior.summary
    sampling, sampler = summary["sampling"], summary["config"]["sampler"]
    report.heading("Sampling")
    trips = ", ".join(map(str, sampling["round_trips"][:_MOST_LADDERS_LISTED]))
    text = (
        f"{sampler['ladders']} ladders of {sampler['chains']} chains ran {summary['iterations']:,} iterations, and "
        f"{summary['samples']:,} models were kept. "
        f"Round trips from a cold chain to the hottest and back, by ladder: {trips}."
    )
    if sampling["swap_acceptance"]:
        text += f" Neighbours swapped {min(sampling['swap_acceptance']):.0%} of the time or more."
    if sampling.get("surrogate_acceptance"):
        text += (
            f" Cold chains proposed walks of {sampling['surrogate_walk_length']:.0f} moves on the surrogate, and the "
            f"forward models accepted {sampling['surrogate_acceptance']:.0%} of those."
        )
    report.text(text)
    caption = "Each colour is a ladder, and they should overlap throughout."
    with report.figure(f"{caption} On the right, R-hat and ESS of Vs against depth.", 11, 4.2) as figure:
        panels = figure.subplot_mosaic([["fit", "r_hat", "ess"], ["layers", "r_hat", "ess"]], width_ratios=[3, 1, 1])
        posterior.plot_chains(panels["fit"]).set_xlabel("")
        posterior.plot_chains(panels["layers"], unknown="n_layers")
        posterior.plot_r_hat(panels["r_hat"])
        posterior.plot_ess(panels["ess"]).set_ylabel("")
    moves = sampling["acceptance"]
    report.table(["Move", *moves], [["Accepted when cold", *(f"{share:.0%}" for share in moves.values())]])
    scalars = {name: entry for name, entry in summary["diagnostics"].items() if " at " not in name}
    rows = [[name, entry["r_hat"], round(entry["ess"])] for name, entry in scalars.items()]
    report.table(["Unknown", "R-hat", "ESS"], rows)
