"""Each way of describing a sensor, through each job that reads records. All must give the true answer."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from obspy.core import event as quakeml
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel
from scipy.special import j0

import pyfilo
import pyfilo_cmt
import pyfilo_dc
import pyfilo_envelope
import pyfilo_hk
import pyfilo_rf
import sensors
from pyfilo.config._registry import Offer, installed
from pyfilo.plugin_api import Greens, GreensType, SourceGrid, as_matrix, double_couple
from pyfilo.runtime import print_result
from sensors import ALIGNED, DESCRIPTIONS, TURNED, Site, changed, counts, inventory

ORIGIN = 1_600_041_600.0
TELESEISM, LOCAL = (45.0, 45.0, 30.0), (0.0, 135.0, 10.0)
THRUST = 1e16 * double_couple(230, 25, 80)


def catalogue(latitude, longitude, depth):
    """Return an event whose preferred origin is a centroid, far from the hypocentre in place and time."""
    hypocentre = quakeml.Origin(time=ORIGIN, latitude=latitude, longitude=longitude, depth=1000 * depth)
    centroid = quakeml.Origin(
        time=ORIGIN + 40, latitude=latitude + 2, longitude=longitude, depth=5e4, origin_type="centroid"
    )
    event = quakeml.Event(origins=[centroid, hypocentre], magnitudes=[quakeml.Magnitude(mag=7)])
    event.preferred_origin_id = centroid.resource_id
    return quakeml.Catalog([event])


def noise_like(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


@functools.cache
def teleseism():
    """A P wave with the conversions of a layer 30 km thick with Vp 6.3 and Vp/Vs 1.75, and then a Rayleigh wave."""
    metres, back_azimuth, _ = gps2dist_azimuth(1, 2, *TELESEISM[:2])
    wave = TauPyModel("iasp91").get_travel_times(30, metres / 111195, ["P"])[0]
    slowness, time = wave.ray_param_sec_degree / 111.195, np.arange(400, 2400, 0.1)
    p_leg, s_leg = (30 * np.sqrt(speed**-2 - slowness**2) for speed in (6.3, 3.6))

    def pulse(delay):
        return np.exp(-(((time - wave.time - delay - 1) / 0.3) ** 2))

    radial = 0.4 * pulse(0) + 0.2 * pulse(s_leg - p_leg) + 0.1 * pulse(s_leg + p_leg) - 0.1 * pulse(2 * s_leg)
    train = np.exp(-(((time - metres / 3600) / 80) ** 2) + 2j * np.pi * 0.03 * time)
    up, away = pulse(0) + train.real, radial - 0.8 * train.imag
    heading = np.radians(back_azimuth + 180)
    motion = np.array([away * np.cos(heading), away * np.sin(heading), up]) + 1e-3 * noise_like(0, 3, time.size)
    return [Site("S1", 1, 2, ORIGIN + 400, 0.1, 1e-6 * motion)]


def run_rf(waveforms, stations):
    records = {"waveforms": waveforms, "stations": stations, "events": catalogue(*TELESEISM)}
    return pyfilo_rf.process({"input": records, "deconvolution": {"water_level": 1e-4}}, workers=1)


def check_rf(result):
    stack = result.stacks.select(component="R")[0]
    assert np.interp(0, stack.times() + stack.stats.sac.b, stack.data) == pytest.approx(0.4, abs=0.01)
    assert np.abs(result.stacks.select(component="T")[0].data).max() < 0.01


def run_hk(waveforms, stations):
    return pyfilo_hk.stack(run_rf(waveforms, stations), vp=6.3, thickness=(25, 35), vp_vs=(1.6, 1.9), bootstrap=20)


def check_hk(result):
    assert result["thickness_km"] == pytest.approx(30, abs=0.3)
    assert result["vp_vs"] == pytest.approx(1.75, abs=0.02)


def run_orient(waveforms, stations):
    return pyfilo_rf.orient({"input": {"waveforms": waveforms, "stations": stations, "events": catalogue(*TELESEISM)}})


def check_orient(rows, azimuth):
    (row,) = (row for row in rows if row["events"])
    assert abs((row["azimuth_deg"] - azimuth + 180) % 360 - 180) < 0.5
    assert (row["latitude"], row["longitude"], row["water_depth_km"]) == pytest.approx((1, 2, 2))


@functools.cache
def ambient():
    """Noise from all directions at 0.8 km/s, so that each pair's coherence is J0(2πf r / 0.8)."""
    count, places = 57_600, np.array([[0, 0], [1.1, 0.2], [-0.3, 1.9], [2.5, -1.4]])
    frequency, heading = np.fft.rfftfreq(count, 0.5), np.random.default_rng(1).uniform(0, 2 * np.pi, count // 2 + 1)
    spectrum = noise_like(2, 2, frequency.size).T @ [1, 1j]
    sites = []
    for number, (north, east) in enumerate(places):
        delay = (north * np.cos(heading) + east * np.sin(heading)) / 0.8
        up = np.fft.irfft(spectrum * np.exp(-2j * np.pi * frequency * delay), count, norm="ortho")
        motion = 1e-6 * np.vstack([noise_like(number, 2, count), up])
        sites.append(Site(f"S{number}", north / 110.574, 135 + east / 111.319, ORIGIN, 0.5, motion))
    return sites


def run_noise(waveforms, stations):
    """Only the first station is described in the way under test, since a sign that all share would cancel."""
    records = {"waveforms": waveforms, "stations": stations}
    return pyfilo_dc.noise({"input": records, "correlation": {"band": [0.1, 0.6], "segment": 300}}, workers=1)


def check_noise(result):
    assert len(result.correlations) == 6
    for trace in result.correlations:
        lag = trace.times() + trace.stats.sac.b
        frequency = np.linspace(0.15, 0.5, 30)
        coherence = np.cos(2 * np.pi * np.outer(frequency, lag)) @ trace.data
        assert np.corrcoef(coherence, j0(2 * np.pi * frequency * trace.stats.sac.dist / 0.8))[0, 1] > 0.8


@functools.cache
def loaded_floor():
    """White pressure on a floor whose admittance is 0.5 km/GPa."""
    count = 5 * 3600
    pressure, frequency = noise_like(3, count), np.fft.rfftfreq(count)
    up = np.fft.irfft(np.fft.rfft(-0.5e-6 * pressure) * 2j * np.pi * frequency, count)
    motion = np.vstack([1e-7 * noise_like(4, 2, count), up + 1e-11 * noise_like(5, count)])
    return [Site("S1", 1, 2, ORIGIN, 1.0, motion, pressure)]


def run_seafloor(waveforms, stations):
    return pyfilo_dc.seafloor({"input": {"waveforms": waveforms, "stations": stations}}, workers=1)


def check_seafloor(result):
    assert result["water_depth_km"] == pytest.approx(2)
    np.testing.assert_allclose(result.transfer_functions["S1"].admittance.value, 0.5, rtol=0.01)


def far_field(latitude, longitude, time):
    """Return (north east up, element, time): the displacement in m per N m of the local source in a whole space."""
    metres, azimuth, _ = gps2dist_azimuth(*LOCAL[:2], latitude, longitude)
    ray = np.array([metres / 1000 * np.cos(np.radians(azimuth)), metres / 1000 * np.sin(np.radians(azimuth)), -10])
    distance = np.linalg.norm(ray)
    traction = (as_matrix(np.eye(6)) @ ray).T / distance
    along = np.outer(ray, ray @ traction) / distance**2
    waves = (
        pattern[..., None] * np.exp(-(((time - distance / speed) / 3) ** 2)) / speed**3
        for pattern, speed in ((along, 6), (traction - along, 3.5))
    )
    return 1e-17 * sum(waves) * np.array([1, 1, -1])[:, None, None] / distance


class WholeSpace(GreensType):
    def open(self, event, band, duration):
        return OneNode()


class OneNode(Greens):
    grid = SourceGrid(*np.array(LOCAL)[:, None], np.ones((1, 1, 1), bool))
    dt = 0.5

    def read(self, station, nodes):
        return far_field(station.latitude, station.longitude, 0.5 * np.arange(200))[None].astype(np.float32)


@pytest.fixture(autouse=True)
def whole_space(monkeypatch):
    monkeypatch.setitem(installed().offers("pyfilo_greens_functions"), "whole", [Offer("test", WholeSpace)])


@functools.cache
def regional():
    time, sites = np.arange(-300, 400, 0.5), []
    for number, (latitude, longitude) in enumerate([(0.8, 135.1), (-0.2, 136.1), (-1.0, 134.6), (0.5, 134.3)]):
        later, earlier = (THRUST @ far_field(latitude, longitude, time + step) for step in (1e-4, -1e-4))
        sites.append(Site(f"S{number}", latitude, longitude, ORIGIN - 300, 0.5, (later - earlier) / 2e-4))
    return sites


def run_cmt(waveforms, stations):
    config = {
        "input": {"waveforms": waveforms, "stations": stations, "events": catalogue(*LOCAL)},
        "greens": {"kind": "whole"},
        "filter": {"band": [0.03, 0.1], "window": 80},
        "search": {"time": [-2, 2], "bootstrap": 0},
    }
    return pyfilo_cmt.cmt(config, workers=1)


def check_cmt(result):
    np.testing.assert_allclose(list(result["tensor_n_m"].values()), THRUST, atol=1e14)
    assert [fit["components"] for fit in result["fits"].values()] == ["ZRT"] * 4


@functools.cache
def tremor():
    """Direct S waves of a source that radiates 1 MW from 0 to 40 s, at a free surface where Q is 100."""
    time, sites = np.arange(-60, 120, 0.05), []
    for number, north in enumerate((8, 17, 30)):
        distance = np.hypot(north, LOCAL[2] - 2)
        flux = 1e6 / (4 * np.pi * (1e3 * distance) ** 2) * np.exp(-2 * np.pi * 2.3 * distance / (100 * 3.5))
        amplitude = 2 * np.sqrt(flux / (2700 * 3500)) * (np.abs(time - distance / 3.5 - 20) < 20)
        phase = 2 * np.pi * 2.3 * time
        motion = amplitude * np.array([0.6 * np.cos(phase), np.sin(phase), 0.8 * np.cos(phase)])
        sites.append(Site(f"S{number}", north / 110.574, 135, ORIGIN - 60, 0.05, motion))
    return sites


def run_envelope(waveforms, stations):
    return pyfilo_envelope.envelope(waveforms, stations=stations, events=catalogue(*LOCAL))


def check_envelope(result):
    for row, site, distance in zip(result["stations"], tremor(), (8, 17, 30), strict=True):
        assert row["distance_km"] == pytest.approx(distance, abs=0.01)
        assert row["peak"] == pytest.approx(np.linalg.norm(site.motion, axis=0).max(), rel=0.03)


def run_stf(waveforms, stations):
    records = {"waveforms": waveforms, "stations": stations, "events": catalogue(*LOCAL)}
    return pyfilo_envelope.stf({"records": records, "energy": {"q": 100, "frequency": 2.3, "offshore": True}})


def check_stf(result):
    assert [row["energy_j"] for row in result["stations"]] == pytest.approx([4e7] * 3, rel=0.02)


JOBS = {
    "rf": (teleseism, run_rf, check_rf),
    "hk": (teleseism, run_hk, check_hk),
    "noise": (ambient, run_noise, check_noise),
    "seafloor": (loaded_floor, run_seafloor, check_seafloor),
    "cmt": (regional, run_cmt, check_cmt),
    "envelope": (tremor, run_envelope, check_envelope),
    "stf": (tremor, run_stf, check_stf),
}
ON_SEISMOMETERS = [name for name in DESCRIPTIONS if name != "reversed gauge"]


def first_station_only(describe, sites, folder):
    """Describe the first station in this way, and the others by their own headers."""
    waveforms, stations = describe(sites[:1], folder)
    others = sensors.in_si_units(sites[1:], ALIGNED)
    for trace in others:
        site = next(site for site in sites if site.name == trace.stats.station)
        trace.stats.sac.update({"stla": site.latitude, "stlo": site.longitude})
    listed = [] if stations is None else pyfilo.records.read_stations(stations)
    return [waveforms, others], listed and listed + pyfilo.records.read_stations(inventory(sites[1:], ALIGNED))


@pytest.mark.parametrize(
    ("job", "description"),
    [(job, name) for job in JOBS for name in (DESCRIPTIONS if job == "seafloor" else ON_SEISMOMETERS)],
)
def test_every_description_gives_the_true_answer(job, description, tmp_path):
    truth, run, check = JOBS[job]
    describe = DESCRIPTIONS[description]
    waveforms, stations = (
        first_station_only(describe, truth(), tmp_path) if job == "noise" else describe(truth(), tmp_path)
    )
    result = run(waveforms, stations or None)
    check(result)
    assert result.warnings == usual_warnings(job)


@functools.cache
def usual_warnings(job):
    """Return what a job says of these small examples even when their description is beyond doubt."""
    truth, run, _ = JOBS[job]
    return run(*sensors.plainly(truth(), None)).warnings


@pytest.mark.parametrize("description", ON_SEISMOMETERS)
def test_orient_finds_the_first_horizontal_in_every_description(description, tmp_path):
    waveforms, stations = DESCRIPTIONS[description](teleseism(), tmp_path)
    traces = pyfilo.records.read_waveforms(list(waveforms.iterdir()) if isinstance(waveforms, Path) else waveforms)
    codes = {trace.component for trace in traces}
    rows = run_orient(waveforms, stations)
    check_orient(rows, 130 if "1" in codes else 0)
    is_more_than_its_table_holds = description in ("negative gain", "unequal gains", "two locations")
    assert len(rows.warnings) == is_more_than_its_table_holds


def test_unknown_azimuths_are_refused_until_orient_has_measured_them():
    waveforms, stations = counts(teleseism(), TURNED), inventory(teleseism(), (TURNED[0], *sensors.UNKNOWN_AZIMUTHS))
    with pytest.raises(pyfilo.InputError, match=r"azimuth of S1 BH1 is unknown.*pyfilo orient"):
        run_rf(waveforms, stations)
    check_rf(run_rf(waveforms, run_orient(waveforms, stations)))


def _unknown_polarity(sites):
    axes = (replace(sensors.INVERTED[0], stated={"dip": None}), *sensors.INVERTED[1:])
    return counts(sites, axes), inventory(sites, axes)


def _sensitivity_only(sites):
    axes = [replace(axis, stated={"response": sensors.response(axis, stages=False)}) for axis in ALIGNED]
    return counts(sites, axes), inventory(sites, axes)


def _headers_elsewhere(sites):
    waveforms = counts(sites, ALIGNED)
    for trace in waveforms:
        trace.stats.sac = {"stla": 7.0, "stlo": 8.0, "stel": -4000.0}
    return waveforms, inventory(sites, ALIGNED)


def _two_sensors(sites):
    axes = (*ALIGNED, *changed(TURNED, location="10")[:3])
    return counts(sites, axes), inventory(sites, axes)


DOUBTS = {
    "polarity": (_unknown_polarity, "taken as positive down", ("rf", "orient", "noise", "seafloor", "cmt")),
    "sensitivity": (_sensitivity_only, "taken as flat", ("noise", "seafloor", "cmt", "envelope", "stf")),
    "position": (
        _headers_elsewhere,
        "in its records' headers",
        ("rf", "orient", "noise", "seafloor", "cmt", "envelope", "stf"),
    ),
    "sensors": (_two_sensors, "10.BH", ("rf", "orient", "noise", "seafloor", "cmt", "envelope", "stf")),
}


@pytest.mark.parametrize(("doubt", "job"), [(doubt, job) for doubt, (*_, jobs) in DOUBTS.items() for job in jobs])
def test_a_doubt_that_bears_on_the_result_reaches_the_terminal(doubt, job, capsys):
    describe, words, _ = DOUBTS[doubt]
    truth, run, check = JOBS.get(job, (teleseism, run_orient, None))
    result = run(*describe(truth()))
    print_result(result, Path("out"))
    assert words in capsys.readouterr().out
    if check:
        check(result)
