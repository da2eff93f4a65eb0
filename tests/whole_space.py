"""The far field of a whole space, which is known in closed form, as records and Green's functions for `cmt`."""

import numpy as np
import obspy
import pytest

from pyfilo.plugin_api import (
    Frame,
    Greens,
    GreensType,
    SourceGrid,
    as_matrix,
    double_couple,
    load_settings,
    write_sac,
)
from pyfilo_cmt.inversion._centroid import find_centroid
from pyfilo_cmt.inversion._inputs import read_sources
from pyfilo_cmt.inversion._problem import prepare_event
from pyfilo_cmt.inversion._settings import CmtSettings

FRAME, ORIGIN, DELAY = Frame(0, 135), 1.6e9, 3


STATIONS = {"A": (90, 10), "B": (-20, 120), "C": (-110, -40), "D": (50, -80), "E": (100, 110)}


SOURCE, THRUST = np.array([10, -20, 12]), 1e16 * double_couple(230, 25, 80)


TIME = np.arange(-300, 400, 0.25)


def displacement(source, station, time):
    """Return (north east up, element, time) in m per N m."""
    ray = np.array([*STATIONS[station], 0]) - source
    distance = np.linalg.norm(ray)
    ray = ray / distance
    traction = (as_matrix(np.eye(6)) @ ray).T
    along = np.outer(ray, ray @ traction)
    waves = [
        pattern[..., None] * np.exp(-(((time - distance / speed) / 3) ** 2)) / speed**3
        for pattern, speed in ((along, 6), (traction - along, 3.5))
    ]
    return 1e-17 * sum(waves) * np.array([1, 1, -1])[:, None, None] / distance


class WholeSpace(GreensType):
    """An outsider's provider, in other units and at other times than the records."""

    def open(self, event, band, duration):
        return Waves()


class Waves(Greens):
    axis, depths = np.arange(-40.0, 41, 10), np.array([2.0, 6, 12, 18])
    grid = SourceGrid(axis, axis, depths, np.broadcast_to(depths > 3, (9, 9, 4)), FRAME)
    dt, start, unit, band = 0.8, -2.3, 1e-3, (0, 0.2)

    def __init__(self):
        self.stations = {name: tuple(map(float, FRAME.to_geographic(*xy))) for name, xy in STATIONS.items()}

    def read(self, station, nodes):
        assert self.grid.usable.flat[nodes].all()
        north, east, depth = np.unravel_index(nodes, (9, 9, 4))
        sources, time = np.c_[self.axis[north], self.axis[east], self.depths[depth]], -2.3 + 0.8 * np.arange(130)
        return np.array([1e3 * displacement(source, station.station, time) for source in sources], np.float32)


def velocity(name, tensor=THRUST, source=SOURCE, late=0.0):
    time = TIME - DELAY - late
    return tensor @ (displacement(source, name, time + 1e-4) - displacement(source, name, time - 1e-4)) / 2e-4


def job(folder, motion=velocity, letters="NEZ", noise=0.0, **tables):
    """Write velocity in µm/s, and return the config."""
    random = np.random.default_rng(1)
    for name in STATIONS:
        for letter, samples in zip(letters, motion(name), strict=False):
            samples = 1e6 * samples + noise * random.normal(size=TIME.size)
            write_sac(
                folder / f"{name}.{letter}.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, kstnm=name, kcmpnm=letter
            )
    records = {"waveforms": str(folder / "*.sac"), "unit": "um"}
    return config_for(None, **tables | {"input": records | tables.get("input", {})})


def solve(config):
    settings = load_settings(config, CmtSettings)
    sources = read_sources(settings)
    problem = prepare_event(settings, *sources.events.values(), sources.archive, sources.metadata)
    return find_centroid(settings, problem, "test"), problem


def assert_recovered(solution, tensor=THRUST):
    assert [*FRAME.to_xy(solution.latitude, solution.longitude), solution.depth] == pytest.approx(SOURCE)
    assert solution.time == ORIGIN + DELAY
    assert np.abs(solution.tensor - tensor).max() < 2e-3 * 1e16
    assert solution.variance_reduction > 99.99


def stream(motion=velocity, network="XX", sensor="BH", location="", stations=STATIONS):
    """Return velocity in m/s as an ObsPy Stream."""
    stats = {"network": network, "location": location, "delta": 0.25, "starttime": obspy.UTCDateTime(ORIGIN - 300)}
    return obspy.Stream(
        obspy.Trace(samples, stats | {"station": name, "channel": sensor + letter})
        for name in stations
        for letter, samples in zip("NEZ", motion(name), strict=True)
    )


def config_for(waveforms, **tables):
    """Return the config for a Stream of velocity in m/s."""
    config = {
        "event": {"time": ORIGIN, "latitude": 0, "longitude": 135, "depth": 10},
        "input": {"waveforms": waveforms, "quantity": "velocity", "unit": "m"},
        "greens": {"kind": "whole"},
        "filter": {"band": [0.03, 0.1], "window": 80},
        "search": {"radius": 31, "time": [-2, 8], "bootstrap": 0},
    }
    return config | {key: config.get(key, {}) | table for key, table in tables.items()}
