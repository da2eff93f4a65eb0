"""The config of ``pyfilo greens``, and what follows from it before any run."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from pyfilo import InputError
from pyfilo.plugin_api import FixedOrRange, Floats, Frame, Range, Reciprocal, ReciprocalSettings, Settings
from pyfilo_cmt.store._station_file import MOST_NODES, STATES, Layout, Station


class Nodes(Settings):
    latitude: FixedOrRange | None = None
    longitude: FixedOrRange | None = None
    x: FixedOrRange | None = None
    y: FixedOrRange | None = None
    spacing: PositiveFloat
    depth: FixedOrRange
    depth_spacing: PositiveFloat = 2.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        given = [one is not None for one in (self.x, self.y, self.latitude, self.longitude)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give x and y, or latitude and longitude")
        if self.latitude and max(map(abs, self.latitude)) > 90:
            raise ValueError("latitude must be within ±90")
        if np.prod([(high - low) / step + 1 for (low, high), step in self._spans()]) > MOST_NODES:
            raise ValueError(f"there would be over {MOST_NODES:,} nodes, which is the limit; widen the spacing")
        return self

    def _spans(self) -> list[tuple[Any, float]]:
        north, east = self.x or self.latitude, self.y or self.longitude
        return [(north, self.spacing), (east, self.spacing), (self.depth, self.depth_spacing)]

    def axes(self) -> list[Floats]:
        return [np.round(a + step * np.arange(int((b - a) / step + 1e-6) + 1), 9) for (a, b), step in self._spans()]


class StoreSettings(Settings):
    band: Range
    rise: PositiveFloat | None = None
    dt: PositiveFloat | None = None
    spread: Literal["auto", "runs", "grid"] = "auto"

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.band[0] <= 0 or self.band[1] > 1e4 * self.band[0]:
            raise ValueError("band is in Hz, above 0 and at most four decades wide: 25-100 s is [0.01, 0.04]")
        if (self.rise or 0) * self.band[1] > 1.5:
            raise ValueError(f"rise must be at most {1.5 / self.band[1]:.3g} s, or the pulse lacks the band's top")
        if (self.dt or 0) * self.band[1] > 0.3:
            raise ValueError(f"dt must be at most {0.3 / self.band[1]:.3g} s for this band, which is in Hz")
        return self


class GreensSettings(ReciprocalSettings):
    nodes: Nodes
    store: StoreSettings

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if not (self.station or self.stations.table or self.stations.spacing):
            raise ValueError("give a [[station]] or [stations]")
        if self.nodes.latitude and not self.frame:
            raise ValueError("nodes by latitude and longitude need a [frame], with those of x = y = 0")
        return self


@dataclass(frozen=True)
class Plan:
    """`points` are x, y and depth of the nodes in the solid."""

    settings: GreensSettings
    solver: Reciprocal
    layout: Layout
    points: Floats
    stations: dict[str, Station]
    warnings: list[str]

    def describe(self, ranks: int = 1, threads: int = 1) -> list[str]:
        layout, count = self.layout, len(self.stations)
        size = count * layout.nodes.size * layout.node_bytes / 1e9
        return [
            f"{count} station(s) in {3 * count} runs; {layout.nodes.size:,} of {layout.states.size:,} nodes are solid",
            f"The store takes {size:.3g} GB: {layout.times.size:,} samples of {layout.dt:g} s, valid at "
            f"{layout.band[0]:.3g}-{layout.band[1]:.3g} Hz. Each run:",
            *self.solver.describe(ranks, threads),
            *(f"Warning: {one}" for one in self.warnings),
        ]


def mark(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def plan_store(settings: GreensSettings) -> Plan:
    low, high = settings.store.band
    rise, dt = settings.store.rise or 1 / high, settings.store.dt or float(f"{0.125 / high:.2g}")
    solver = Reciprocal(settings, (low, high), rise, dt)
    warnings, resolved = list(solver.warnings), solver.resolved_frequency
    if resolved <= low:
        raise InputError(f"the grid resolves only {resolved:.3g} Hz; refine it, or lower store.band, which is in Hz")
    band = (low, high if high <= 1.05 * resolved else resolved)
    if band[1] < high:
        warnings.append(f"The grid resolves only {resolved:.3g} Hz, so the valid band ends there; refine the grid.")
    north, east, depths = settings.nodes.axes()
    x, y, depth = np.meshgrid(north, east, depths, indexing="ij")
    if settings.nodes.latitude:
        x, y = solver.to_xy(x, y)
    states = solver.states(x.ravel(), y.ravel(), depth.ravel()).reshape(x.shape)
    if states.all():
        found = " or ".join(STATES[one] for one in np.unique(states))
        raise InputError(f"every node is in the {found}; move [nodes] into the solid, within the grid")
    if outside := np.count_nonzero(states == STATES.index("absorber")):
        warnings.append(f"{outside:,} nodes are in the absorber or beyond it, and have no Green's functions.")
    frame = solver.frame or Frame(0.0, 0.0)
    stations = {}
    for name, place in solver.stations.items():
        latitude, longitude = frame.to_geographic(*place[:2])
        stations[name] = Station(name, float(latitude), float(longitude), place[2])
    _warn_if_short(settings, solver, x[states == 0], y[states == 0], warnings)
    nodes = mark([one.tolist() for one in (north, east, depths)] + [settings.nodes.x is None])
    identity = solver.identity | {"nodes": nodes, "store": mark([low, high, rise, dt])}
    model = settings.model_dump(mode="json", exclude_none=True, exclude={"station", "stations"})
    own = frame if settings.nodes.x else None
    layout = Layout(north, east, depths, states, solver.times, band, rise, "kupper", own, identity, model)
    return Plan(settings, solver, layout, np.array([x, y, depth])[:, states == 0], stations, warnings)


def _warn_if_short(settings: GreensSettings, solver: Reciprocal, x: Floats, y: Floats, warnings: list[str]) -> None:
    nearest = {name: np.hypot(x - a, y - b).min() for name, (a, b, _) in solver.stations.items()}
    if late := [name for name, distance in nearest.items() if distance > 3.0 * settings.time.duration]:
        warnings.append(f"Waves of 3 km/s reach {', '.join(late)} from no node in time; lengthen time.duration.")
