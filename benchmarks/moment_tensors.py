"""The centroid search against least squares at each node and time."""

import tempfile
import time
from pathlib import Path

import numpy as np

from pyfilo.plugin_api import KM_PER_DEGREE, as_matrix, double_couple, load_settings, write_sac
from pyfilo_cmt import cmt
from pyfilo_cmt.inversion._centroid import find_centroid
from pyfilo_cmt.inversion._filtering import filter_greens
from pyfilo_cmt.inversion._grid_search import MOMENT_UNIT
from pyfilo_cmt.inversion._inputs import read_sources
from pyfilo_cmt.inversion._problem import prepare_event
from pyfilo_cmt.inversion._settings import CmtSettings
from pyfilo_cmt.store._station_file import StoreLayout, StoreStation, write_station

AXIS, DEPTHS, TIMES = np.linspace(-0.4, 0.4, 9), np.arange(6.0, 51, 2), np.arange(200.0)
ORIGIN = 1.6e9


def far_field(sources, station):
    """Return the P and S waves of a whole space, as velocity per N m in (node, north east up, element, time)."""
    rays = (station - sources) * [KM_PER_DEGREE, KM_PER_DEGREE, 1]
    distance = np.linalg.norm(rays, axis=1)
    rays /= distance[:, None]
    traction = np.einsum("eij,nj->nie", as_matrix(np.eye(6)), rays)
    along = rays[:, :, None] * np.einsum("nie,ni->ne", traction, rays)[:, None]
    patterns, speeds = np.stack([along, traction - along], -1) * np.array([1, 1, -1])[:, None, None], np.array([6, 3.5])
    lag = (TIMES - (distance[:, None] / speeds)[..., None]) / 3
    waves = -1e-18 * lag * np.exp(-(lag**2)) / (distance[:, None] * speeds**3)[..., None]
    return (patterns @ waves[:, None]).astype(np.float32)


def make_job(folder):
    layout = StoreLayout(AXIS, AXIS, DEPTHS, np.zeros((9, 9, 23), np.int8), TIMES, (0.0, 0.1))
    sources = np.stack(np.meshgrid(AXIS, AXIS, DEPTHS, indexing="ij"), -1).reshape(-1, 3)
    random = np.random.default_rng(0)
    for index, (azimuth, degrees) in enumerate(zip(np.linspace(0, 6, 20), random.uniform(1, 3.5, 20), strict=True)):
        place, name = np.array([degrees * np.cos(azimuth), degrees * np.sin(azimuth), 0]), f"S{index}"
        traces = far_field(sources, place)
        write_station(folder / "store", layout, StoreStation(name, *place), traces.__getitem__)
        motion = 1e17 * double_couple(230, 15, 90) @ far_field(np.array([[0.12, -0.07, 17]]), place)[0]
        for letter, samples in zip("NEZ", np.pad(motion, ((0, 0), (507, 400))), strict=True):
            noisy = samples + 0.03 * np.abs(motion).max() * random.normal(size=samples.size)
            write_sac(folder / f"{name}.{letter}.sac", noisy, 1, 0, epoch_time=ORIGIN - 500, kstnm=name, kcmpnm=letter)
    return {
        "event": {"time": ORIGIN, "latitude": 0, "longitude": 0, "depth": 20},
        "input": {"waveforms": folder / "*.sac", "quantity": "velocity", "unit": "m"},
        "greens": {"kind": "store", "path": folder / "store"},
        "search": {"tensor": "full", "time": [-180, 219]},
    }


def centroid(options):
    """The paper's search: 9 x 9 x 23 nodes, 20 stations of 3 components, 200 s at 1 Hz, 400 times; one core."""
    with tempfile.TemporaryDirectory() as name:
        config = make_job(Path(name))
        settings, seconds = load_settings(config, CmtSettings), []
        for _ in range(3):
            began = time.perf_counter()
            sources = read_sources(settings)
            problem = prepare_event(settings, *sources.events.values(), sources.archive, sources.metadata)
            scan = find_centroid(settings, problem, "").scans[0]
            seconds.append(time.perf_counter() - began)
        began = time.perf_counter()
        cmt(config, Path(name) / "out", workers=1)
        whole = time.perf_counter() - began
        subset = [scan.best, 0, 700, scan.nodes.size - 1]
        plain, reductions, tensors = zip(
            *(least_squares(settings, problem, scan.nodes[i]) for i in subset), strict=True
        )
    ours, theirs = min(seconds), min(plain) * scan.nodes.size
    apart = np.abs(MOMENT_UNIT * scan.tensors[subset] - tensors).max() / np.abs(tensors).max()
    yield f"{scan.nodes.size:,} nodes; on {len(subset)} of them, at all times, the best fits differ by"
    yield f"  {np.abs(scan.reduction[subset] - reductions).max():.1e} points, and their tensors by {apart:.1e}"
    yield f"{ours:.2f} s with reading the (cached) store and records, and the bootstrap (target: 5 s)"
    yield f"{whole:.2f} s with the report and catalogues too"
    yield f"least squares alone, scaled from its fastest node: {theirs:.0f} s, ratio {theirs / ours:.0f} (target: 100)"


def least_squares(settings, problem, node):
    """Return one node's seconds in solving, and its best variance reduction and tensor."""
    greens, count, columns = problem.greens, settings.filter.sample_count, []
    for record in problem.records:
        traces = filter_greens(
            greens, greens.read(record.station, np.array([node]))[0].astype(float), settings.filter, 0, count
        )
        columns.append(np.einsum("kc,cet->kte", record.directions, traces).reshape(-1, 6))
    design, samples = np.vstack(columns), np.vstack([record.samples for record in problem.records])
    began, fits = time.perf_counter(), []
    for start in range(settings.trial_times.size):
        data = samples[:, start : start + count].ravel()
        tensor, residual, *_ = np.linalg.lstsq(design, data)
        fits.append((100 - 100 * residual[0] / (data @ data), tensor))
    return time.perf_counter() - began, *max(fits, key=lambda fit: fit[0])
