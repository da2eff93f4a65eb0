"""The inversion, on the far field of a whole space, which is known in closed form."""

import json
from dataclasses import replace

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy.optimize import minimize
from scipy.signal import lsim

import pyfilo
from pyfilo import InputError
from pyfilo.config._registry import Offer, installed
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
from pyfilo.source import kagan_angle
from pyfilo_cmt import cmt
from pyfilo_cmt.inversion._centroid import find_centroid
from pyfilo_cmt.inversion._filtering import filter_and_resample, filter_greens
from pyfilo_cmt.inversion._inputs import read_sources
from pyfilo_cmt.inversion._problem import prepare_event
from pyfilo_cmt.inversion._settings import CmtFilter, CmtSettings
from pyfilo_cmt.inversion._tensor_fit import solve_tensors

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
        return np.array([1e3 * displacement(one, station.station, time) for one in sources], np.float32)


@pytest.fixture(autouse=True)
def offered(monkeypatch):
    monkeypatch.setitem(installed().offers("pyfilo_greens_functions"), "whole", [Offer("test", WholeSpace)])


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
    config = {
        "event": {"time": ORIGIN, "latitude": 0, "longitude": 135, "depth": 10},
        "input": {"waveforms": str(folder / "*.sac"), "quantity": "velocity", "unit": "um"},
        "greens": {"kind": "whole"},
        "filter": {"band": [0.03, 0.1], "window": 80},
        "search": {"radius": 31, "time": [-2, 8], "bootstrap": 0},
    }
    return config | {key: config.get(key, {}) | table for key, table in tables.items()}


def solve(config):
    settings = load_settings(config, CmtSettings)
    sources = read_sources(settings)
    problem = prepare_event(settings, *sources.events.values(), sources.archive, sources.metadata)
    return find_centroid(settings, problem, "test"), problem


def assert_true(solution, tensor=THRUST):
    assert [*FRAME.to_xy(solution.latitude, solution.longitude), solution.depth] == pytest.approx(SOURCE)
    assert solution.time == ORIGIN + DELAY
    assert np.abs(solution.tensor - tensor).max() < 2e-3 * 1e16
    assert solution.variance_reduction > 99.99


@pytest.mark.parametrize(
    ("kind", "tensor", "tables"),
    [
        ("full", THRUST + 1e15 * np.array([3, 2, 4, 0, 1, 0]), {"selection": {"components": "ZNE"}}),
        ("deviatoric", THRUST + 1e15 * np.array([3, -3, 0, 0, 1, 0]), {"filter": {"quantity": "acceleration"}}),
        ("double-couple", THRUST, {"filter": {"zero_phase": False}}),
    ],
)
def test_a_source_is_recovered_across_units_quantities_and_sampling(tmp_path, kind, tensor, tables):
    found, _ = solve(job(tmp_path, lambda name: velocity(name, tensor), search={"tensor": kind}, **tables))
    assert_true(found.solution, tensor)
    assert not found.solution.flags


def test_the_scan_equals_weighted_least_squares_at_each_node_and_time(tmp_path):
    config = job(
        tmp_path, noise=5, search={"tensor": "full", "radius": 11, "widen": False}, selection={"weights": {"B": 4}}
    )
    (found, problem), chosen = solve(config), load_settings(config, CmtSettings).filter
    scan, records, greens = found.scans[0], problem.records, problem.greens
    roots = np.repeat([2.0 if one.name == "B" else 1 for one in records], 3 * 80)
    traces = [
        filter_greens(greens, greens.read(one.station, scan.nodes).astype(float), chosen, 0, 80) for one in records
    ]
    turned = [np.einsum("kc,ncet->nkte", one.directions, own) for one, own in zip(records, traces, strict=True)]
    data = (
        roots[:, None]
        * np.array([np.vstack([one.samples for one in records])[:, t : t + 80].ravel() for t in range(11)]).T
    )
    for node, design in enumerate(np.concatenate(turned, axis=1)):
        tensors, residuals, *_ = np.linalg.lstsq(roots[:, None] * design.reshape(-1, 6), data)
        reduction = 100 - 100 * residuals / np.sum(data**2, axis=0)
        assert scan.reduction[node] == pytest.approx(reduction.max(), abs=1e-3)
        assert 1e18 * scan.tensors[node] == pytest.approx(tensors[:, reduction.argmax()], abs=1e12)


def test_double_couples_are_as_good_as_a_general_optimiser_finds():
    random = np.random.default_rng(0)
    design, data = random.normal(size=(4, 9, 6)), random.normal(size=(4, 9))
    tensors, gains = solve_tensors(
        design.swapaxes(1, 2) @ design, np.einsum("nte,nt->ne", design, data), "double-couple"
    )
    assert np.abs(np.linalg.eigvalsh(as_matrix(tensors))[:, 1]).max() < 1e-12

    def residual(x, matrix, vector):
        return np.sum((x[3] * matrix @ double_couple(*60 * x[:3]) - vector) ** 2)

    for matrix, vector, gain in zip(design, data, gains, strict=True):
        least = min(minimize(residual, start, (matrix, vector)).fun for start in random.uniform(-3, 3, (6, 4)))
        assert vector @ vector - gain == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize(("zero_phase", "gain"), [(True, 0.5), (False, 0.5**0.5)])
def test_a_corner_of_the_band_has_butterworth_s_gain_and_is_integrated(zero_phase, gain):
    chosen, time = CmtFilter(band=(0.02, 0.05), zero_phase=zero_phase), np.arange(0, 3000, 0.2)
    motion = filter_and_resample(np.cos(0.1 * np.pi * time), 0.2, 1400.3 + np.arange(200.0), chosen, "velocity", False)
    assert np.sqrt(2 * np.mean(motion**2)) == pytest.approx(gain / (0.1 * np.pi), rel=1e-4)


def test_the_region_widens_or_is_flagged(tmp_path):
    found, _ = solve(job(tmp_path, search={"radius": 11}))
    assert_true(found.solution)
    assert found.widened
    found, _ = solve(job(tmp_path, search={"radius": 11, "widen": False, "time": [-2, 1]}))
    assert "the best node is on the region's western edge" in found.solution.flags
    assert "the centroid time is at an end of search.time" in found.solution.flags


def test_windows_that_miss_the_waves_are_caught(tmp_path):
    _, problem = solve(job(tmp_path, filter={"window": 44, "zero_phase": False}, search={"radius": 0}))
    assert "misses most of the waves" in problem.dropped["E"]
    assert "A" not in problem.dropped
    found, _ = solve(job(tmp_path, lambda name: velocity(name, late=90), search={"radius": 0}))
    assert "larger waves follow the window at most stations" in found.solution.flags


def test_the_duration_of_a_triangle_is_found(tmp_path):
    lags = np.linspace(-4, 4, 41)
    shares = (4 - np.abs(lags)) / np.sum(4 - np.abs(lags))

    def motion(name):
        return sum(share * velocity(name, late=lag) for share, lag in zip(shares, lags, strict=True))

    found, _ = solve(job(tmp_path, motion, search={"durations": [0, 8, 12]}))
    assert_true(found.solution)
    assert found.solution.duration == 8


def test_shifts_are_given_or_fitted_within_their_bound(tmp_path):
    config = job(tmp_path, lambda name: velocity(name, late=1.6 * (name == "B")), search={"shifts": {"B": 1.6}})
    assert_true(solve(config)[0].solution)
    config = job(tmp_path, lambda name: velocity(name, late=-1.0 * (name == "B")), search={"max_shift": 1})
    found, problem = solve(config)
    assert_true(found.solution)
    assert found.scans[0].lags.tolist() == [-(one.name == "B") for one in problem.records]


def test_counts_of_a_turned_seismometer_are_corrected(tmp_path):
    poles, angle = [-0.2 + 0.2j, -0.2 - 0.2j], np.radians(40)
    turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, -1]])

    def counts(name):
        return [lsim(([0, 0], poles, 500), one, TIME - TIME[0])[1] + 1e-3 for one in turn @ velocity(name)]

    response = Response.from_paz([0j, 0j], poles, 5e8, 10, "M/S", "COUNTS", 10)
    axes = {"1": (40, 0), "2": (130, 0), "Z": (0, 90)}
    stations = [
        Station(name, *at, 0, [Channel(k, "", *at, 0, 0, *axis, response=response) for k, axis in axes.items()])
        for name, at in Waves().stations.items()
    ]
    Inventory([Network("XX", stations)]).write(str(tmp_path / "stations.xml"), "STATIONXML")
    config = job(tmp_path, counts, "12Z", input={"quantity": None, "unit": None, "stations": tmp_path / "stations.xml"})
    assert_true(solve(config)[0].solution)


def test_every_trace_that_is_left_out_has_its_reason(tmp_path):
    config = job(tmp_path, selection={"min_snr": 3, "distance": [0, 140], "exclude": ["D.T"]})
    (tmp_path / "A.E.sac").unlink()
    noise = np.random.default_rng(0).normal(size=TIME.size)
    for name, letter, samples in (
        ("B", "Z", noise),
        ("C", "Z", np.where(TIME == 30, np.nan, noise)),
        ("X", "Z", noise),
    ):
        write_sac(tmp_path / f"{name}.Z.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, kstnm=name, kcmpnm=letter)
    found, problem = solve(config)
    assert_true(found.solution)
    assert {one.name: one.components for one in problem.records} == {
        "A": "NZ",
        "B": "RT",
        "C": "RT",
        "D": "ZR",
    }
    reasons = {"B.Z": "SNR", "C.Z": "unbroken", "D.T": "exclude", "E": "distance", "X": "no Green's"}
    assert problem.dropped.keys() == reasons.keys()
    assert all(word in problem.dropped[name] for name, word in reasons.items())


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
            replace(one, samples=one.samples + 1e-6 * random.normal(size=(3, 80))) for one in problem.records * 4
        ]
        solutions.append(find_centroid(settings, replace(problem, records=records), "").solution)
    assert 0.6 < np.mean([one.errors["mw"] for one in solutions]) / np.std([one.mw for one in solutions], ddof=1) < 1.6


def test_a_catalogue_goes_on_past_failures_and_keeps_poor_fits_out(tmp_path, undrawn):
    config = job(tmp_path, noise=0.1, search={"radius": 21, "widen": False})
    first = cmt(config, tmp_path / "first")
    rows = [f"{obspy.UTCDateTime(ORIGIN + later)},0,135,10" for later in (0, 250, 9000)]
    (tmp_path / "events.csv").write_text("\n".join(["time,latitude,longitude,depth", *rows]))
    config |= {
        "event": None,
        "compare": tmp_path / "first",
        "input": config["input"] | {"events": tmp_path / "events.csv"},
    }
    good, poor, failed = cmt(config, tmp_path / "all", workers=1)["events"]
    assert (good["mw"], good["in_catalogue"], poor["in_catalogue"]) == (first["mw"], True, False)
    assert "no record at the event's time" in failed["failure"]
    (event,) = obspy.read_events(tmp_path / "all/catalogue.xml")
    assert event.preferred_magnitude().mag == pytest.approx((16 - 9.1) / 1.5, abs=0.01)
    assert "Beside other runs" in (tmp_path / "all/events" / good["name"] / "report.html").read_text()
    with pytest.raises(InputError, match="already holds"):
        cmt(config, tmp_path / "all", workers=1)
    with pytest.raises(InputError, match="fewer than three"):
        cmt(job(tmp_path, selection={"distance": [0, 1]}), tmp_path / "first", overwrite=True)
    assert json.loads((tmp_path / "first/summary.json").read_text())["mw"] == first["mw"]
    assert kagan_angle(list(first["tensor_n_m"].values()), THRUST) < 1


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"filter": {"window": 15}}, "window ends before the surface waves"),
        ({"filter": {"window": 150}}, "shorten filter.window"),
        ({"filter": {"band": [25, 100]}}, "band is in Hz"),
        ({"filter": {"band": [0.1, 0.3]}}, "where the Green's functions are valid"),
        ({"input": {"unit": None}}, "give input.unit"),
        ({"input": {"quantity": None}}, "give input.quantity"),
        ({"input": {"filtered": True}}, "filtered records must be"),
        ({"input": {"quantity": "counts"}}, "no response"),
        ({"event": {"latitude": 5}}, "nearest node is"),
        ({"search": {"depth": 2}}, "no node in rock"),
        ({"search": {"shifts": {"XX.A": 1}}}, "without its network"),
        ({"selection": {"exclude": ["Q"]}}, "no station"),
        ({"greens": {"kind": "cbs"}}, "cps"),
        ({"greens": {"kind": "cps", "file": "x"}}, "unknown key 'file'.*files"),
        ({"greens": {"kind": "cps", "files": "x"}}, "greens.quantity: this key is required"),
    ],
)
def test_bad_input_is_explained(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        pyfilo.check(job(tmp_path, **tables))


def test_a_recorded_channel_is_excluded_before_it_is_turned(tmp_path):
    def motion(name):
        return velocity(name) * np.array([[-5 if name in "AB" else 1], [1], [1]])

    config = job(tmp_path, motion, selection={"exclude": ["A.N", "B.BHN"]})
    samples = 1e6 * motion("B")[0]
    write_sac(tmp_path / "B.N.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, kstnm="B", kcmpnm="BHN")
    found, problem = solve(config)
    assert problem.dropped == dict.fromkeys(["A.N", "B.BHN"], "in selection.exclude")
    assert_true(found.solution)


def test_sac_headers_turn_channels_that_are_named_north_east_and_up(tmp_path):
    config, (north, east, up) = job(tmp_path), 1e6 * velocity("A")
    for letter, azimuth, incidence in (("N", 20, 90), ("E", 110, 90), ("Z", 0, 180)):
        samples = -up if letter == "Z" else north * np.cos(np.radians(azimuth)) + east * np.sin(np.radians(azimuth))
        header = {"kstnm": "A", "kcmpnm": letter, "cmpaz": azimuth, "cmpinc": incidence}
        write_sac(tmp_path / f"A.{letter}.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, **header)
    assert_true(solve(config)[0].solution)


def test_a_catalogue_that_fails_whole_leaves_the_earlier_results(tmp_path, undrawn):
    config, out = job(tmp_path, input={"events": tmp_path / "events.csv"}), tmp_path / "out"
    del config["event"]

    def run(*times):
        rows = "".join(f"2020-09-13T{time},0,135,10\n" for time in times)
        (tmp_path / "events.csv").write_text("time,latitude,longitude,depth\n" + rows)
        return cmt(config, out, workers=1, overwrite=True)

    run("12:26:40", "12:26:41")
    before = {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match="earlier results are kept"):
        run("01:00:00", "02:00:00")
    assert before == {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    run("12:26:40", "02:00:00")
    assert sorted(path.parts[-2:] for path in out.glob("events/*/*")) == [
        ("20200913T122640", name) for name in ("report.html", "result.npz")
    ]


@pytest.mark.parametrize("stated", ["m/s", "m"])
def test_a_unit_that_contradicts_a_simulation_s_files_is_refused(tmp_path, stated):
    config, header = job(tmp_path), {"kstnm": "A", "kcmpnm": "Z", "kuser0": stated}
    write_sac(tmp_path / "A.Z.sac", velocity("A")[2], 0.25, 0, epoch_time=ORIGIN - 300, **header)
    with pytest.raises(InputError, match=f"says that it is in {stated}, but"):
        solve(config)
