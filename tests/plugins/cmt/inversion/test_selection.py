"""Which records are fitted, and how they are brought to ground motion."""

import numpy as np
import pytest
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, Response, Station
from scipy.signal import lsim

import pyfilo
from pyfilo import InputError
from pyfilo.plugin_api import (
    write_sac,
)
from pyfilo_cmt import cmt
from whole_space import (
    ORIGIN,
    STATIONS,
    TIME,
    Waves,
    assert_recovered,
    config_for,
    job,
    solve,
    stream,
    velocity,
)


def test_windows_that_miss_the_waves_are_caught(tmp_path):
    _, problem = solve(job(tmp_path, filter={"window": 44, "zero_phase": False}, search={"radius": 0}))
    assert "misses most of the waves" in problem.dropped["E"]
    assert "A" not in problem.dropped
    centroid, _ = solve(job(tmp_path, lambda name: velocity(name, late=90), search={"radius": 0}))
    assert "larger waves follow the window at most stations" in centroid.solution.flags


def test_counts_of_a_turned_seismometer_are_corrected(tmp_path):
    poles, angle = [-0.2 + 0.2j, -0.2 - 0.2j], np.radians(40)
    turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0], [0, 0, -1]])

    def counts(name):
        return [lsim(([0, 0], poles, 500), motion, TIME - TIME[0])[1] + 1e-3 for motion in turn @ velocity(name)]

    response = Response.from_paz([0j, 0j], poles, 5e8, 10, "M/S", "COUNTS", 10)
    axes = {"1": (40, 0), "2": (130, 0), "Z": (0, 90)}
    stations = [
        Station(name, *at, 0, [Channel(k, "", *at, 0, 0, *axis, response=response) for k, axis in axes.items()])
        for name, at in Waves().stations.items()
    ]
    Inventory([Network("XX", stations)]).write(str(tmp_path / "stations.xml"), "STATIONXML")
    config = job(tmp_path, counts, "12Z", input={"quantity": None, "unit": None, "stations": tmp_path / "stations.xml"})
    assert_recovered(solve(config)[0].solution)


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
    centroid, problem = solve(config)
    assert_recovered(centroid.solution)
    assert {record.name: record.components for record in problem.records} == {
        "A": "NZ",
        "B": "RT",
        "C": "RT",
        "D": "ZR",
    }
    reasons = {"B.Z": "SNR", "C.Z": "unbroken", "D.T": "exclude", "E": "distance", "X": "no Green's"}
    assert problem.dropped.keys() == reasons.keys()
    assert all(word in problem.dropped[name] for name, word in reasons.items())


def test_a_recorded_channel_is_excluded_before_it_is_turned(tmp_path):
    def motion(name):
        return velocity(name) * np.array([[-5 if name in "AB" else 1], [1], [1]])

    config = job(tmp_path, motion, selection={"exclude": ["A.N", "B.BHN"]})
    samples = 1e6 * motion("B")[0]
    write_sac(tmp_path / "B.N.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, kstnm="B", kcmpnm="BHN")
    centroid, problem = solve(config)
    assert problem.dropped == dict.fromkeys(["A.N", "B.BHN"], "in selection.exclude")
    assert_recovered(centroid.solution)


def test_sac_headers_turn_channels_that_are_named_north_east_and_up(tmp_path):
    config, (north, east, up) = job(tmp_path), 1e6 * velocity("A")
    for letter, azimuth, incidence in (("N", 20, 90), ("E", 110, 90), ("Z", 0, 180)):
        samples = -up if letter == "Z" else north * np.cos(np.radians(azimuth)) + east * np.sin(np.radians(azimuth))
        header = {"kstnm": "A", "kcmpnm": letter, "cmpaz": azimuth, "cmpinc": incidence}
        write_sac(tmp_path / f"A.{letter}.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, **header)
    assert_recovered(solve(config)[0].solution)


@pytest.mark.parametrize("stated", ["m/s", "m"])
def test_a_unit_that_contradicts_a_simulation_s_files_is_refused(tmp_path, stated):
    config, header = job(tmp_path), {"kstnm": "A", "kcmpnm": "Z", "kuser0": stated}
    write_sac(tmp_path / "A.Z.sac", velocity("A")[2], 0.25, 0, epoch_time=ORIGIN - 300, **header)
    with pytest.raises(InputError, match=f"says that it is in {stated}, but"):
        solve(config)


def inventory(network="XX", places=None, response=None):
    stations = [
        Station(name, *place, 0, [Channel(f"BH{letter}", "", *place, 0, 0, response=response) for letter in "NEZ"])
        for name, place in (places or Waves().stations).items()
    ]
    return Inventory([Network(network, stations)])


def test_a_header_that_states_the_unit_needs_no_config(tmp_path):
    for name in STATIONS:
        for letter, samples in zip("NEZ", 1e9 * velocity(name), strict=True):
            header = {"kstnm": name, "kcmpnm": letter, "kuser0": "nm/s"}
            write_sac(tmp_path / f"{name}.{letter}.sac", samples, 0.25, 0, epoch_time=ORIGIN - 300, **header)
    assert_recovered(solve(config_for(tmp_path, input={"quantity": None, "unit": None}))[0].solution)


def test_the_next_sensor_serves_where_the_best_has_a_gap():
    best = stream(sensor="BH")
    best.select(station="A", channel="BHZ")[0].data[1300] = np.nan
    wrong = stream(lambda name: velocity(name) * (1 if name == "A" else -3), sensor="HN", stations="AB")
    result = cmt(config_for(best + wrong))
    assert_recovered(result.solutions[0])
    assert result["fits"]["A"]["components"] == "ZRT"
    assert result["dropped"].keys() == {"A.BHZ", "A.HNN", "A.HNE", "B.HNN", "B.HNE", "B.HNZ"}
    assert result.warnings == [
        f"{name} has both BH? and HN?, and BH? is used; to choose, set input.channels." for name in "AB"
    ]


def test_the_order_of_the_patterns_chooses_the_sensor():
    waveforms = stream(lambda name: -velocity(name), sensor="BH") + stream(sensor="HN")
    result = cmt(config_for(waveforms, input={"channels": ["HN?", "BH?"]}))
    assert_recovered(result.solutions[0])
    assert not result.warnings


def test_two_networks_may_share_a_station_code():
    namesake = stream(lambda _: velocity("B"), network="YY", stations="A")
    stations = inventory() + inventory("YY", {"A": Waves().stations["B"]})
    config = config_for(stream() + namesake, input={"stations": stations})
    centroid, problem = solve(config)
    assert_recovered(centroid.solution)
    assert "XX.A" in [record.name for record in problem.records]
    assert list(problem.dropped) == ["YY.A"]
    assert "Green's functions are for a place" in problem.dropped["YY.A"]
    with pytest.raises(InputError, match=r"give XX\.A or YY\.A"):
        solve(config | {"selection": {"weights": {"A": 2}}})
    assert solve(config | {"selection": {"exclude": ["A"]}})[1].dropped.keys() == {"XX.A", "YY.A"}


def test_an_unknown_azimuth_is_a_warning():
    waveforms = stream()
    for trace in waveforms.select(station="A", channel="BH[NE]"):
        trace.stats.channel = {"BHN": "BH1", "BHE": "BH2"}[trace.stats.channel]
    result = cmt(config_for(waveforms))
    assert result["fits"]["A"]["components"] == "Z"
    assert [warning.split(";")[0] for warning in result.warnings] == [
        f"A BH{number} is left out: the azimuth is unknown" for number in "12"
    ]


def test_a_response_with_no_stages_is_one_warning_for_the_network():
    response = Response(instrument_sensitivity=InstrumentSensitivity(1e9, 1, "M/S", "COUNTS"))
    records = {"stations": inventory(response=response), "quantity": None, "unit": None}
    config = config_for(stream(lambda name: 1e9 * velocity(name)), input=records)
    result = cmt(config)
    assert_recovered(result.solutions[0])
    (warning,) = result.warnings
    assert "no stages" in warning
    assert warning.endswith("and 2 more.")
    assert f"Warning: {warning}" in pyfilo.check(config)


def test_headers_that_put_the_event_elsewhere_are_reported(tmp_path):
    config = job(tmp_path, filter={"band": [0.01, 0.1]})
    header = {"kstnm": "A", "kcmpnm": "Z", "evla": 3, "evlo": 135, "o": 300}
    write_sac(tmp_path / "A.Z.sac", 1e6 * velocity("A")[2], 0.25, 0, epoch_time=ORIGIN - 300, **header)
    (warning,) = cmt(config).warnings
    assert "332 km from its given place" in warning
