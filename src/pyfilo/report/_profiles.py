"""Figures of a posterior against depth."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyfilo._types import Floats
from pyfilo.inference.posterior._posterior import Posterior
from pyfilo.plot._profiles import depth_axis
from pyfilo.report._page import Report

_LABELS = {"vs": "Vs (km/s)", "vp": "Vp (km/s)", "vp_vs": "Vp/Vs"}


def shade(axes: Axes, along: Floats, values: Floats, limits: tuple[float, float], *, vertical: bool) -> Any:
    """Shade the density of (sample, point) values, scaled to its peak at each point."""
    edges = np.linspace(*limits, 121)
    counts = np.array([np.histogram(column, edges)[0] for column in values.T], dtype=float)
    counts[counts == 0] = np.nan
    counts /= np.fmax.reduce(counts, axis=1, keepdims=True)
    centres = (edges[1:] + edges[:-1]) / 2
    mesh = (centres, along, counts) if vertical else (along, centres, counts.T)
    return axes.pcolormesh(*mesh, cmap="Blues", vmin=0, vmax=1.15, shading="nearest")


def padded_range(values: Floats, tail: float = 0.5) -> tuple[float, float]:
    low, high = np.nanpercentile(values, [tail, 100 - tail], axis=0)
    low, high = np.nanmin(low), np.nanmax(high)
    margin = 0.04 * (high - low) + 0.01 * abs(high) + 1e-12
    return low - margin, high + margin


def draw_densities(figure: Figure, posterior: Posterior, profile: xr.Dataset) -> None:
    depths = profile["depth_km"].values
    extra = [str(name)[:-7] for name in profile if str(name).endswith("_median") and name != "vp_vs_median"]
    *panels, interfaces = figure.subplots(
        1, 4 + len(extra), sharey=True, width_ratios=[1.5, 1, 1, *[1] * len(extra), 0.7]
    )
    reference = posterior.groups.get("constant_data")
    for axes, quantity in zip(panels, [*_LABELS, *extra], strict=True):
        values = posterior.values(quantity, depths)
        limits = padded_range(values, 2.5 if quantity == "vp_vs" else 0.5)
        mesh = shade(axes, depths, values, limits, vertical=True)
        unit = "_km_s" if quantity in ("vs", "vp") else ""
        axes.plot(profile[f"{quantity}_mode{unit}"], depths, ".", color="#e69f00", ms=2, label="Mode")
        axes.plot(profile[f"{quantity}_mean{unit}"], depths, color=Report.RED, lw=1.4, label="Mean")
        for end, label in (("low", "95 % interval"), ("high", None)):
            axes.plot(profile[f"{quantity}_{end}{unit}"], depths, color="black", lw=0.7, label=label)
        if reference is not None and quantity in _LABELS:
            vp, vs = reference["vp_km_s"], reference["vs_km_s"]
            curve = {"vs": vs, "vp": vp, "vp_vs": vp / vs}[quantity]
            axes.plot(curve, reference["reference_depth_km"], "--", color=Report.GREEN, lw=1.2, label="Reference")
        axes.set(xlabel=_LABELS.get(quantity, quantity), xlim=limits)
    step = depths[1] - depths[0]
    interfaces.fill_betweenx(
        depths, np.minimum(profile["interfaces_per_km"] * step, 1), step="mid", color=Report.BLUE, lw=0
    )
    interfaces.set(xlabel=f"Interface probability\nper {1000 * step:g} m", xlim=(0, None))
    depth_axis(panels[0], depths[0], depths[-1], depths[0] > 0)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, markerscale=4, frameon=False
    )
    bar = figure.colorbar(mesh, ax=interfaces, label="Density, relative to its peak at that depth", shrink=0.6)
    bar.ax.set_ylim(0, 1)


def draw_resolution(figure: Figure, posterior: Posterior, profile: xr.Dataset) -> None:
    depths = profile["depth_km"].values
    bands, widths = figure.subplots(1, 2, sharey=True, width_ratios=[2, 1])
    prior = profile["vs_prior_low_km_s"], profile["vs_prior_high_km_s"]
    found = profile["vs_low_km_s"], profile["vs_high_km_s"]
    bands.fill_betweenx(depths, *prior, color=Report.GREY, alpha=0.35, lw=0, label="Prior, 95 %")
    bands.fill_betweenx(depths, *found, color=Report.BLUE, alpha=0.5, lw=0, label="Posterior, 95 %")
    bands.plot(profile["vs_median_km_s"], depths, color="black", lw=1, label="Posterior median")
    bands.set_xlabel("Vs (km/s)")
    widths.plot((found[1] - found[0]) / (prior[1] - prior[0]), depths, color=Report.BLUE, lw=1)
    widths.axvspan(0, 0.5, color=Report.GREEN, alpha=0.12, lw=0, label="Resolved")
    widths.axvline(1, color=Report.GREY, lw=1)
    widths.set(xlabel="Width of the posterior over that of the prior", xlim=(0, 1.5))
    depth_axis(bands, depths[0], depths[-1], depths[0] > 0)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
