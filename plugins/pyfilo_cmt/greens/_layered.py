"""Green's functions of a layered model, computed on demand by PyGRT."""

import importlib.util
import math
import tempfile
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pyfilo import InputError, LayeredModel, read_model
from pyfilo.config import LayeredModelInput
from pyfilo.plugin_api import Floats, Frame, Greens, GreensType, SourceGrid
from pyfilo.records import Event, StationEpoch, geodesic
from pyfilo_cmt.greens._fundamental_faults import TERMS, combine_terms

_SIGNS = np.array([-1 if term in ("ZDS", "RDS", "TSS") else 1 for term in TERMS])  # from PyGRT's to Herrmann's
_MOMENT = 1e13  # N m
_LEAD = 12  # samples before time zero, which a band-limited arrival spreads into
_ELASTIC = 1e9  # the Q of a medium with no attenuation
_SAC_HEADER_BYTES = 632


class Layered(GreensType):
    model: LayeredModelInput
    """A model file, or in Python a `pyfilo.LayeredModel`."""
    depths: Annotated[list[Annotated[float, Field(gt=0, lt=800)]], Field(min_length=1)] | None = None
    """km; by default every 2 km within 10 km of the event's."""
    spacing: PositiveFloat = 10.0
    """Of the nodes round the epicentre, in km."""
    reach: NonNegativeFloat = 80.0
    """How far they go, in km."""

    def open(self, event: Event, band: tuple[float, float], duration: float) -> Greens:
        if importlib.util.find_spec("pygrt") is None:
            raise InputError("layered Green's functions need PyGRT (GPL); run: pip install pygrt-kit")
        if self.reach > min(100 * self.spacing, 1000):
            raise InputError("greens.reach is in km, and at most 1000 or 100 times greens.spacing")
        return _LayeredGreens(self, event, band[1], duration)


class _LayeredGreens(Greens):
    """Stations are on the model's surface or seafloor. Terms are tabulated against distance, and interpolated."""

    def __init__(self, settings: Layered, event: Event, highest_frequency: float, duration: float) -> None:
        source = settings.model
        self._model = source if isinstance(source, LayeredModel) else read_model(source)
        self._model_name = "the model" if isinstance(source, LayeredModel) else str(source)
        nearby = 2 * round(max(event.depth, 0) / 2) + np.arange(-10.0, 11, 2)
        depths = np.unique(settings.depths or nearby[nearby > 0])
        count = int(settings.reach / settings.spacing + 1e-9)
        axis = settings.spacing * np.arange(-count, count + 1.0)
        usable = np.broadcast_to(depths > self._model.water_depth, (axis.size, axis.size, depths.size))
        self.grid = SourceGrid(axis, axis, depths, usable, Frame(event.latitude, event.longitude))
        self.dt, self.band = 0.125 / highest_frequency, (0.0, highest_frequency)
        self.quantity, self.unit = "velocity", 0.01
        self.start = -_LEAD * self.dt
        self._sample_count = math.ceil(duration / self.dt) + _LEAD + 1
        self._distance_step = max(self._model.vs.min(), 0.5) / (8 * highest_frequency)  # km; eight to a wavelength
        latitude, longitude = self.grid.geographic()
        self._epicentres = latitude.ravel(), longitude.ravel()
        self._tables: dict[float, Any] = {}

    def pulse(self, frequencies: Floats) -> Any:
        return np.cos(np.pi * frequencies * self.dt) ** 2

    def read(self, station: StationEpoch, nodes: NDArray[np.intp]) -> NDArray[np.float32]:
        distance, azimuth, back_azimuth = geodesic(self._epicentres, (station.latitude, station.longitude))
        epicentre, level = np.divmod(nodes, self.grid.depth.size)
        terms = np.empty((nodes.size, len(TERMS), self._sample_count))
        for index in np.unique(level):
            depth, at_depth = float(self.grid.depth[index]), level == index
            if depth not in self._tables or self._tables[depth].x[-1] < distance.max():
                self._tables[depth] = self._tabulate(depth, distance.max())
            terms[at_depth] = self._tables[depth](distance[epicentre[at_depth]])
        return combine_terms(terms, azimuth[epicentre], back_azimuth[epicentre])

    def _tabulate(self, depth: float, farthest: float) -> Any:
        """Return the terms of a source at this depth, as a spline in distance up to `farthest` km."""
        import pygrt
        from scipy.interpolate import CubicSpline

        model = self._model
        # Near the source, motion changes over the source's depth, however long the waves are
        distances = [0.0]
        while len(distances) < 4 or distances[-2] < farthest:
            near_field_step = max(math.hypot(distances[-1], depth - model.water_depth) / 5, 0.01)
            distances.append(round(distances[-1] + min(self._distance_step, near_field_step), 3))
        quality = [np.minimum(np.inf + 0 * model.vs if q is None else q, _ELASTIC) for q in (model.qp, model.qs)]
        # The model's velocities hold at 1 Hz, and PyGRT takes them as the Nyquist frequency's
        vp, vs = np.array([model.vp, model.vs]) * (1 + np.log(0.5 / self.dt) / (np.pi * np.array(quality)))
        rows = np.column_stack([model.thickness, vp, vs, model.density, *quality])
        if model.water_depth:
            rows = np.vstack([[model.water_depth, model.water_vp, 0, model.water_density, _ELASTIC, _ELASTIC], rows])
        with tempfile.TemporaryDirectory() as name:  # PyGRT reads and writes only files
            folder = Path(name)
            np.savetxt(folder / "model", rows, fmt="%.8g")
            try:
                pygrt.PyModel1D(grn=folder / "terms", modelpath=folder / "model").greenfn(
                    depsrc=depth,
                    deprcv=model.water_depth and model.water_depth + 1e-3,  # on the solid side
                    dists=distances,
                    nt=2 * math.ceil(0.75 * self._sample_count),  # late waves wrap round; the last third is dropped
                    dt=self.dt,
                    delayT0=self.start,
                    keepAllFreq=True,
                    gf_source=["EX", "DC"],
                    nthreads=1,
                    print_log=False,
                )
            except Exception as error:
                raise InputError(f"PyGRT failed on {self._model_name} for a source at {depth:g} km: {error}") from None
            by_distance = sorted(folder.glob("terms/model_*"), key=lambda path: float(path.name.rpartition("_")[2]))
            files = [[parent / f"{term[1:]}{term[0]}.sac" for term in TERMS] for parent in by_distance]
            terms = np.array(
                [[np.fromfile(file, "f4", offset=_SAC_HEADER_BYTES) for file in row] for row in files], float
            )
        # The pulse (1, 2, 1)/4 has no power at the Nyquist frequency, where the sum over frequencies stops and rings
        smooth = (np.roll(terms, 1, -1) + 2 * terms + np.roll(terms, -1, -1))[..., : self._sample_count] / 4
        smooth[..., 0] = 0
        return CubicSpline(distances, smooth * _SIGNS[:, None] / _MOMENT)
