"""The search for the centroid, on the far field of a whole space."""

from dataclasses import replace

import numpy as np
import pytest

from pyfilo.plugin_api import (
    load_settings,
)
from pyfilo_cmt.inversion._centroid import find_centroid
from pyfilo_cmt.inversion._filtering import filter_greens
from pyfilo_cmt.inversion._settings import CmtSettings
from whole_space import (
    DELAY,
    SOURCE,
    THRUST,
    assert_recovered,
    job,
    solve,
    velocity,
)


@pytest.mark.parametrize(
    ("kind", "tensor", "tables"),
    [
        ("full", THRUST + 1e15 * np.array([3, 2, 4, 0, 1, 0]), {"selection": {"components": "ZNE"}}),
        ("deviatoric", THRUST + 1e15 * np.array([3, -3, 0, 0, 1, 0]), {"filter": {"quantity": "acceleration"}}),
        ("double-couple", THRUST, {"filter": {"zero_phase": False}}),
    ],
)
def test_a_source_is_recovered_across_units_quantities_and_sampling(tmp_path, kind, tensor, tables):
    centroid, _ = solve(job(tmp_path, lambda name: velocity(name, tensor), search={"tensor": kind}, **tables))
    assert_recovered(centroid.solution, tensor)
    assert not centroid.solution.flags


def test_the_scan_equals_weighted_least_squares_at_each_node_and_time(tmp_path):
    config = job(
        tmp_path, noise=5, search={"tensor": "full", "radius": 11, "widen": False}, selection={"weights": {"B": 4}}
    )
    (centroid, problem), band_pass = solve(config), load_settings(config, CmtSettings).filter
    scan, records, greens = centroid.scans[0], problem.records, problem.greens
    roots = np.repeat([2.0 if record.name == "B" else 1 for record in records], 3 * 80)
    traces = [
        filter_greens(greens, greens.read(record.station, scan.nodes).astype(float), band_pass, 0, 80)
        for record in records
    ]
    rotated = [
        np.einsum("kc,ncet->nkte", record.directions, station_traces)
        for record, station_traces in zip(records, traces, strict=True)
    ]
    data = (
        roots[:, None]
        * np.array([np.vstack([record.samples for record in records])[:, t : t + 80].ravel() for t in range(11)]).T
    )
    for node, design in enumerate(np.concatenate(rotated, axis=1)):
        tensors, residuals, *_ = np.linalg.lstsq(roots[:, None] * design.reshape(-1, 6), data)
        reduction = 100 - 100 * residuals / np.sum(data**2, axis=0)
        assert scan.reduction[node] == pytest.approx(reduction.max(), abs=1e-3)
        assert 1e18 * scan.tensors[node] == pytest.approx(tensors[:, reduction.argmax()], abs=1e12)


def test_the_region_widens_or_is_flagged(tmp_path):
    centroid, _ = solve(job(tmp_path, search={"radius": 11}))
    assert_recovered(centroid.solution)
    assert centroid.widened
    centroid, _ = solve(job(tmp_path, search={"radius": 11, "widen": False, "time": [-2, 1]}))
    assert "the best node is on the region's western edge" in centroid.solution.flags
    assert "the centroid time is at an end of search.time" in centroid.solution.flags


def test_the_duration_of_a_triangle_is_found(tmp_path):
    lags = np.linspace(-4, 4, 41)
    shares = (4 - np.abs(lags)) / np.sum(4 - np.abs(lags))

    def motion(name):
        return sum(share * velocity(name, late=lag) for share, lag in zip(shares, lags, strict=True))

    centroid, _ = solve(job(tmp_path, motion, search={"durations": [0, 8, 12]}))
    assert_recovered(centroid.solution)
    assert centroid.solution.duration == 8


def test_shifts_are_given_or_fitted_within_their_bound(tmp_path):
    config = job(tmp_path, lambda name: velocity(name, late=1.6 * (name == "B")), search={"shifts": {"B": 1.6}})
    assert_recovered(solve(config)[0].solution)
    config = job(tmp_path, lambda name: velocity(name, late=-1.0 * (name == "B")), search={"max_shift": 1})
    centroid, problem = solve(config)
    assert_recovered(centroid.solution)
    assert centroid.scans[0].lags.tolist() == [-(record.name == "B") for record in problem.records]


def test_the_bootstrap_has_the_size_of_the_scatter_over_noise(tmp_path):
    config = job(
        tmp_path,
        lambda name: velocity(name, source=SOURCE * [0, 0, 1]),
        search={"radius": 0, "depth": 12, "time": DELAY, "bootstrap": 100},
    )
    settings, (_, problem), random = load_settings(config, CmtSettings), solve(config), np.random.default_rng(0)
    solutions = []
    for _ in range(15):
        records = [
            replace(record, samples=record.samples + 1e-6 * random.normal(size=(3, 80)))
            for record in problem.records * 4
        ]
        solutions.append(find_centroid(settings, replace(problem, records=records), "").solution)
    assert (
        0.6
        < np.mean([solution.errors["mw"] for solution in solutions])
        / np.std([solution.mw for solution in solutions], ddof=1)
        < 1.6
    )
