"""OpenSWPC's grid as a [grid] table, and where points lie in it."""

from typing import Any

import numpy as np

from pyfilo.plugin_api import Floats, Frame, StructureSettings, build_structure, load_settings
from pyfilo_legacy.openswpc._syntax import Parameters, Row

SLACK = 1e-6  # km


class Region:
    """`whole` and `interior` are (x, y or z; low or high) in km, with the absorber and without."""

    def __init__(self, job: Parameters, model: dict[str, Any]) -> None:
        absorber, self.steps = job["na"], [job.positive(f"d{axis}") for axis in "xyz"]
        job.require(4 <= absorber <= 200, "na", "give from 4 to 200 cells")
        spans = []
        for axis, step in zip("xyz", self.steps, strict=True):
            cells, before = job[f"n{axis}"], absorber * (axis != "z")
            least = before + absorber + 4
            job.require(cells >= least, f"n{axis}", f"it includes the absorber of na cells, so give {least} or more")
            start = job.get(f"{axis}beg", -step * (30 if axis == "z" else cells // 2))
            spans.append(start + step * np.array([[0, cells], [before, cells - absorber]]))
        self.whole, self.interior = np.round(spans, 10).swapaxes(0, 1)
        x, y, (top, bottom) = self.interior.tolist()
        self.grid = {"x": x, "y": y, "top": top, "bottom": bottom, "spacing": self.steps[:2], "dz": self.steps[2]}
        self.grid |= {"absorber": absorber, "lossy_absorber": 6}  # its own PML is wholly elastic
        for key, most in (("clat", 90), ("clon", 360), ("phi", 360)):
            job.require(abs(job[key]) <= most, key, f"give degrees within ±{most}")
        self.frame = Frame(job["clat"], job["clon"], job["phi"])
        self.structure = build_structure(load_settings(model, StructureSettings), self.frame)
        across = np.meshgrid(*(np.linspace(low, high, 100) for low, high in (x, y)))
        self.highest = float(self.structure.surfaces(*across)[0].min())
        cure = f"the grid must start at or above the model's surface, at {self.highest:g} km, since its top is free"
        job.require(top <= self.highest + SLACK, "zbeg", cure)

    def positions(self, rows: list[Row], geographic: bool) -> Floats:
        """Return (row, x or y or z) from the first three columns. Depths are flattened if the model is."""
        points = np.array([row.values[:3] for row in rows], float)
        for row, (first, second, depth) in zip(rows, points, strict=True):
            row.require(not geographic or (abs(first) <= 360 and abs(second) <= 90), "give longitude, then latitude")
            row.require(depth < 6371, "give the depth in km")
        if geographic:
            points[:, 0], points[:, 1] = self.frame.to_xy(points[:, 1], points[:, 0])
        points[:, 2] = self.structure.flattened(points[:, 2])
        return points

    def level(self, code: str) -> str | None:
        """Return what pyfilo calls the interface of a code from bd0 to bd9, if the model has it."""
        return "floor" if code == "bd0" else next((code for layer in self.structure.layers if layer.name == code), None)

    def depths(self, level: str, points: Floats) -> Floats:
        x, y = points[:, :2].T
        if level in ("surface", "floor"):
            return self.structure.surfaces(x, y)[level == "floor"]
        return self.structure.interface(level, x, y)

    def absorbing(self, points: Floats) -> Any:
        """Return which points are in the absorber or beyond it."""
        low, high = self.interior.T
        return ~((points[:, :2] >= low[:2] - SLACK).all(axis=1) & (points <= high + SLACK).all(axis=1))
