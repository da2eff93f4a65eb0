"""Catalogues on a map and on sections."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from pyfilo.plot import plot_beachball
from pyfilo.plugin_api import KM_PER_DEGREE, Floats, Report, as_matrix, as_six
from pyfilo_cmt.catalogue._solution import Solution
from pyfilo_cmt.compare._plate import Plate, near

COLOURS = {
    "interplate": Report.RED,
    "above": Report.GREEN,
    "near": "#d99a1c",
    "below": Report.BLUE,
    "outside": Report.GREY,
}
_MOST_BALLS = 400  # in a panel


def seen_from_side(tensor: Floats, azimuth: float) -> Floats:
    """Return the tensor whose lower hemisphere is the far one of a section that has `azimuth` to the right."""
    cos, sin = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    view = np.array([[0, 0, -1], [cos, sin, 0], [sin, -cos, 0]])
    return as_six(view @ as_matrix(tensor) @ view.T)


class Maps:
    """Draws all catalogues on one equirectangular map, in which the sections are straight."""

    def __init__(
        self, events: dict[str, list[Solution]], classes: dict[str, Any], plate: Plate | None, config: dict[str, Any]
    ) -> None:
        self.events, self.plate = [one for catalogue in events.values() for one in catalogue], plate
        self.labels = {label: np.repeat(list(events), list(map(len, events.values()))) == label for label in events}
        self.classes = [name for one in classes.values() for name in one["class"]]
        north, east, self.depth, self.mw = np.array([(e.latitude, e.longitude, e.depth, e.mw) for e in self.events]).T
        east = near(east, np.angle(np.exp(1j * np.radians(east)).sum(), deg=True))
        self.place = np.column_stack([east, north])
        self.centre = (self.place.min(axis=0) + self.place.max(axis=0)) / 2
        self.scale = KM_PER_DEGREE * np.array([max(np.cos(np.radians(self.centre[1])), 0.02), 1])
        slopes = np.nansum(plate.at(north, east)[1:], axis=1) if plate else np.zeros(2)
        downdip = np.degrees(np.arctan2(slopes[1], slopes[0])) if slopes.any() else 90
        self.azimuth = round(downdip if config["azimuth"] is None else config["azimuth"]) % 360
        cos, sin = np.cos(np.radians(self.azimuth)), np.sin(np.radians(self.azimuth))
        self.turn = np.array([[sin, cos], [-cos, sin]])
        self.along, across = self.turn @ ((self.place - self.centre) * self.scale).T
        self.ends = np.array([self.along.min(), self.along.max()]) + np.array([-1, 1]) * (
            10 + 0.06 * np.ptp(self.along)
        )
        count = config["sections"] or min(4, 1 + max(map(len, events.values())) // 40)
        self.edges = np.linspace(across.min() - 1, across.max() + 1, count + 1)
        self.swath = np.searchsorted(self.edges, across) - 1
        self.size = float(np.clip(150 / np.sqrt(max(map(len, events.values()))), 9, 24))

    def add_map(self, report: Report) -> None:
        lines = [self._on_map(self.ends, middle) for middle in (self.edges[1:] + self.edges[:-1]) / 2]
        points = np.vstack([self.place, *lines])
        reach = np.ptp(points, axis=0) * self.scale
        reach = 0.58 * np.maximum(reach, 0.6 * reach.max())
        low, high = ((points.min(axis=0) + points.max(axis=0)) / 2 + sign * reach / self.scale for sign in (-1, 1))
        most = max(chosen.sum() for chosen in self.labels.values())
        caption = "Lower hemispheres, filled where P is compressive and sized by Mw. Numbered lines are the sections."
        caption += " Contours are the plate's depth in km." if self.plate else ""
        caption += f" Beyond the {_MOST_BALLS} largest, events are dots." if most > _MOST_BALLS else ""
        height = min(9 / len(self.labels) * reach[1] / reach[0], 7) + 1.2
        with report.figure(caption, height=height) as figure:
            figure.set_layout_engine("constrained", rect=(0, 0, 1, 0.96))  # a fixed aspect can push the title out
            panels = figure.subplots(1, len(self.labels), squeeze=False, sharex=True, sharey=True)[0]
            east, north = np.meshgrid(*np.linspace(low, high, 120).T)
            depth = self.plate.at(north, east)[0] if self.plate else np.full_like(east, np.nan)
            for axes, (label, chosen) in zip(panels, self.labels.items(), strict=True):
                if np.isfinite(depth).any() and np.nanmax(depth) - np.nanmin(depth) > 0.01:
                    axes.clabel(axes.contour(east, north, depth, colors="0.6", linewidths=0.7), fontsize=8, fmt="%g")
                for number, line in enumerate(lines, 1):
                    axes.plot(*line.T, "k--", linewidth=0.7)
                    for end, text in zip(line, (f"{number}", f"{number}'"), strict=True):
                        axes.text(*end, text, ha="center", va="center", bbox={"fc": "w", "ec": "none", "pad": 1})
                self._balls(axes, chosen, self.place, side=False)
                axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=self.scale[1] / self.scale[0])
                axes.set(title=f"Catalogue {label}", xlabel="Longitude (°)")
            panels[0].set_ylabel("Latitude (°)")
            keys = [_key(name, colour, 9) for name, colour in COLOURS.items() if name in self.classes]
            sizes = sorted({round(self.mw.min(), 1), round(self.mw.max(), 1)})
            keys += [_key(f"Mw {mw:.1f}", "w", self._diameter(mw)) for mw in sizes]
            figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, borderpad=1.2)

    def add_sections(self, report: Report) -> None:
        rows = np.unique(self.swath)
        caption = (
            f"Sections towards {self.azimuth}°, each with the events within {np.diff(self.edges)[0] / 2:.0f} km of it. "
            "Beachballs are far hemispheres seen from the side; they are not stretched as the section is."
        ) + (" The line is the plate, and the band its range across the swath." if self.plate else "")
        with report.figure(caption, height=1.2 + 2.1 * len(rows)) as figure:
            panels = figure.subplots(len(rows), len(self.labels), squeeze=False, sharex=True, sharey=True)
            along = np.linspace(self.ends[0], self.ends[1], 100)
            place = np.column_stack([self.along - along[0], self.depth])
            for row, swath in zip(panels, rows, strict=True):
                lines = np.array(
                    [self._on_map(along, at) for at in np.linspace(self.edges[swath], self.edges[swath + 1], 9)]
                )
                for axes, (label, chosen) in zip(row, self.labels.items(), strict=True):
                    if self.plate:
                        depth = self.plate.at(lines[..., 1], lines[..., 0])[0]
                        axes.fill_between(along - along[0], np.fmin.reduce(depth), np.fmax.reduce(depth), color="0.88")
                        axes.plot(along - along[0], depth[4], "k", linewidth=1)
                    self._balls(axes, chosen & (self.swath == swath), place, side=True)
                    axes.set_title(f"{label}: {swath + 1}-{swath + 1}'", loc="left")
                row[0].set_ylabel("Depth (km)")
            margin = 2 + 0.15 * abs(self.depth.max())
            panels[0, 0].set(
                xlim=(0, np.ptp(along)), ylim=(self.depth.max() + margin, min(0, self.depth.min() - margin / 2))
            )
            figure.supxlabel("Distance along the section (km)", fontsize=10)

    def _on_map(self, along: Floats, across: float) -> Floats:
        return self.centre + np.column_stack([along, np.full_like(along, across)]) @ self.turn / self.scale

    def _diameter(self, mw: float) -> float:
        return float(self.size * np.clip(1 + 0.3 * (mw - np.median(self.mw)), 0.5, 2))

    def _balls(self, axes: Any, chosen: Any, place: Floats, side: bool) -> None:
        order: Sequence[int] = sorted(np.flatnonzero(chosen), key=lambda index: -self.mw[index])  # small ones on top
        colours = [COLOURS[self.classes[index]] if self.classes else Report.BLUE for index in order]
        axes.scatter(*place[list(order[_MOST_BALLS:])].T, 4, colours[_MOST_BALLS:] or None)
        for index, colour in zip(order[:_MOST_BALLS], colours, strict=False):
            tensor = self.events[index].tensor
            tensor = seen_from_side(tensor, self.azimuth) if side else tensor
            plot_beachball(
                tensor, place[index], size=self._diameter(self.mw[index]), colour=colour, ax=axes, in_layout=False
            )


def _key(label: str, colour: str, size: float) -> Line2D:
    return Line2D([], [], linestyle="", marker="o", mfc=colour, mec="0.15", mew=0.5, ms=size, label=label)
