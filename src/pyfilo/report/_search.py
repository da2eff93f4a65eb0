"""The report of a neighbourhood search."""

import itertools
import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from pyfilo._types import Floats
from pyfilo.earth.layered._batch import ModelBatch
from pyfilo.inference.neighbourhood._ensemble import Ensemble
from pyfilo.inference.neighbourhood._problem import SearchProblem
from pyfilo.plot._profiles import depth_axis
from pyfilo.report._page import Report
from pyfilo.runtime._folders import to_json

_MOST_CURVES, _MOST_DATA, _MOST_AXES, _MOST_POINTS = 300, 8, 8, 20_000


def search_report(problem: SearchProblem, points: Floats, ensemble: Ensemble) -> Report:
    summary, misfits = ensemble.summary, ensemble.columns["misfit"]
    label = "1 - correlation" if problem.by_correlation else "-ln likelihood"
    report = Report("Neighbourhood search")
    report.text(
        f"The best of {summary['models']:,} models has misfit {summary['best_misfit']:.4g} ({label}). "
        f"{summary['preferable']:,} are preferable: they fit as well as the best "
        f"{problem.settings.preferable.percentile:g} % of the random models"
        + (", and predict the phases' times." if summary["phases"] else "."),
        "good" if summary["preferable"] else "bad",
    )
    report.text(
        "This ensemble is not a posterior. The search crowds round its best models, so their density is no "
        "probability, and their ranges depend on the percentile and the seed. For probabilities, use pyfilo invert.",
        "warning",
    )
    for warning in summary["warnings"]:
        report.text(warning, "warning")
    report.heading("Preferable ranges")
    searched = {one.name: f"{one.low:g} to {one.high:g}" for one in problem.space.unknowns}
    rows = [[_label(name), *one.values(), searched.get(name, "follows")] for name, one in summary["ranges"].items()]
    report.table(["Parameter", "Best", "Lowest", "Highest", "Searched"], rows)
    if summary["phases"]:
        headings = ["Conversion at layer", "Side", "Trace", "Observed (s)", "Best model (s)", "Tolerance (s)"]
        report.table(headings, [list(phase.values()) for phase in summary["phases"]])
    ranked = np.argsort(misfits)
    chosen = ranked[ensemble.columns["preferable"][ranked]]
    levels = np.linspace(misfits.min(), misfits[chosen].max(), _MOST_CURVES) if chosen.size else np.empty(0)
    shown = np.append(ranked[0], chosen[np.unique(np.searchsorted(misfits[chosen], levels))])
    report.heading("Models and fit")
    with report.figure(
        f"The best model, over up to {_MOST_CURVES} preferable ones, spread evenly in misfit.", 8, 5.5
    ) as figure:
        _draw_profiles(figure, problem.space.models(points[shown])[0])
    count = min(len(problem.terms), _MOST_DATA)
    with report.figure("The data, with those models' predictions.", 10, 0.6 + 2.8 * count) as figure:
        _draw_fits(figure, problem, problem.predictions(points[shown])[:count], ensemble)
    report.heading("The search")
    with report.figure("Convergence. Round 0 is the random models.", 9, 3.6) as figure:
        _draw_convergence(figure.subplots(), ensemble, label)
    caption = "Misfit against pairs of parameters, with better models on top. Boxes are the preferable ranges."
    names = list(searched)[:_MOST_AXES]
    with report.figure(caption, min(4 + 1.6 * len(names), 11), min(3 + 1.4 * len(names), 10)) as figure:
        _draw_pairs(figure, ensemble, names, label)
    ends = ("_thickness_km", "_vs_km_s")
    stems = [name.removesuffix(ends[0]) for name in summary["ranges"] if name.endswith(ends[0])]
    for stem in (one for one in stems if one + ends[1] in summary["ranges"] and one + ends[1] not in searched):
        with report.figure(f"The same for the thickness and Vs of {stem}.", 6.5, 4.2) as figure:
            _draw_pairs(figure, ensemble, [stem + end for end in ends], label)
    report.heading("Settings")
    report.details("The resolved config", to_json(summary["config"]))
    return report


def _label(name: str) -> str:
    name = re.sub(r"_(km_s|km|s|g_cm3)$", lambda unit: f" ({unit[1].replace('_', '/')})", name)
    return name.replace("vp_vs", "Vp/Vs").replace("_vs", " Vs").replace("_vp", " Vp").replace("_", " ")


def _bundle(axes: Axes, curves: Floats) -> None:
    """Draw (model, point, xy), of which the first is the best model."""
    axes.add_collection(LineCollection(list(curves[1:]), colors=Report.BLUE, linewidths=0.5, alpha=0.25))
    axes.plot([], [], color=Report.BLUE, lw=0.8, label="Preferable")
    axes.plot(*curves[0].T, color=Report.RED, lw=1.3, label="Best")
    axes.autoscale_view()


def _draw_profiles(figure: Figure, batch: ModelBatch) -> None:
    top, deepest = batch.water_depth, batch.top_depth.max()
    bottom = deepest + 0.12 * (deepest - top or 1)
    depths = np.repeat(np.pad(batch.top_depth, ((0, 0), (0, 1)), constant_values=bottom), 2, axis=1)[:, 1:-1]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, values, name in zip(panels, (batch.vs, batch.vp), ("Vs", "Vp"), strict=True):
        _bundle(axes, np.stack([np.repeat(values, 2, axis=1), depths], axis=-1))
        axes.set(xlabel=f"{name} (km/s)", xlim=(0, None))
    depth_axis(panels[0], top, bottom, top > 0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)


def _draw_fits(figure: Figure, problem: SearchProblem, predictions: list[Floats], ensemble: Ensemble) -> None:
    panels = figure.subplots(len(predictions), 1, squeeze=False)[:, 0]
    for axes, term, predicted in zip(panels, problem.terms, predictions, strict=False):
        data = term.data
        _bundle(axes, np.stack(np.broadcast_arrays(data.x, predicted), axis=-1))
        style = "-" if data.style == "trace" else "o"
        axes.errorbar(data.x, data.observed, data.errors, fmt=style, color="black", lw=1, ms=4, label="Observed")
        for index, phase in enumerate(one for one in ensemble.summary["phases"] if one["data"] == data.name):
            ends = phase["observed_s"] + phase["tolerance_s"] * np.array([-1, 1])
            axes.axvspan(*ends, color=Report.GREEN, alpha=0.15, lw=0, label=None if index else "Phase times")
        axes.set(title=data.name, xlabel=data.x_label, ylabel=data.y_label)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)


def _colours(misfits: Floats) -> Normalize:
    finite = misfits[np.isfinite(misfits)]
    return Normalize(finite.min(), max(np.percentile(finite, 90), finite.min() + 1e-9))


def _draw_convergence(axes: Axes, ensemble: Ensemble, label: str) -> None:
    rounds, misfits = ensemble.columns["round"], ensemble.columns["misfit"]
    axes.plot(rounds, misfits, ".", color=Report.GREY, ms=1.5, label="Models", rasterized=True)
    last = np.flatnonzero(np.diff(rounds, append=rounds[-1] + 1))
    axes.plot(rounds[last], np.minimum.accumulate(misfits)[last], color=Report.RED, label="Best so far")
    if ensemble.summary["threshold"] is not None:
        axes.axhline(ensemble.summary["threshold"], color=Report.BLUE, ls="--", lw=1, label="Threshold")
    low, high = misfits.min(), _colours(misfits[rounds == 0]).vmax or 0
    axes.set(xlabel="Round", ylabel=label, ylim=(low - 0.05 * (high - low), high))
    axes.legend(loc="upper right", markerscale=5)


def _draw_pairs(figure: Figure, ensemble: Ensemble, names: list[str], label: str) -> None:
    columns, ranges = ensemble.columns, ensemble.summary["ranges"]
    misfits = columns["misfit"]
    order = np.argsort(misfits)[: np.isfinite(misfits).sum()][:: -(-misfits.size // _MOST_POINTS)][::-1]
    if len(names) == 1:
        axes = figure.subplots()
        axes.plot(columns[names[0]][order], misfits[order], ".", color=Report.BLUE, ms=2)
        axes.set(xlabel=_label(names[0]), ylabel=label)
        return
    grid = figure.subplots(len(names) - 1, len(names) - 1, sharex="col", sharey="row", squeeze=False)
    style = {"c": misfits[order], "norm": _colours(misfits[columns["round"] == 0]), "cmap": "viridis", "s": 4, "lw": 0}
    for (across, x), (down, y) in itertools.product(enumerate(names[:-1]), enumerate(names[1:])):
        axes = grid[down, across]
        if across > down:
            axes.set_visible(False)
            continue
        dots = axes.scatter(columns[x][order], columns[y][order], **style)
        if ensemble.summary["preferable"]:
            corner, size = zip(
                *((ranges[one]["low"], ranges[one]["high"] - ranges[one]["low"]) for one in (x, y)), strict=True
            )
            axes.add_patch(Rectangle(corner, *size, fill=False, color=Report.RED))
        axes.plot(ranges[x]["best"], ranges[y]["best"], "*", color="white", mec="black", ms=9)
        axes.set(xlabel=_label(x), ylabel=_label(y))
        axes.margins(0)
        axes.label_outer()
    figure.colorbar(dots, ax=grid, label=label, shrink=0.6, extend="max")
