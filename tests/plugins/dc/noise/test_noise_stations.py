"""Stations that move, change, or have several sensors."""

import json

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Response

import pyfilo
from array_records import SECONDS, START, ground, inventory, job, job_in_memory, peak_lag, run, trace
from pyfilo_dc import noise

pytestmark = pytest.mark.usefixtures("undrawn")
MOVE = 2450  # s, in the middle of a segment


def moved_trace():
    """B stands 1 km east, and later 3.3 km."""
    moved = trace("B")
    moved.data[10 * MOVE :] = ground(np.arange(10 * MOVE, 10 * SECONDS) / 10 - 3.3)
    return moved


def assert_two_places(result):
    assert list(result["stations"]) == ["A", "B@1", "B@2", "C", "D"]
    assert [result["stations"][name]["segments"]["used"] for name in ("B@1", "B@2")] == [24, 23]
    assert result.segments[result.pairs.index(("B@1", "B@2"))] == 0
    for name, east in (("B@1", 1), ("B@2", 3.3)):
        assert result.distances[result.pairs.index(("A", name))] == pytest.approx(east, abs=1e-3)
        assert peak_lag(result, "A", name) == pytest.approx(east, abs=0.01)
    assert "B moved while it recorded" in result.warnings[0]


def test_a_station_that_moved_is_a_station_for_each_place():
    stations = inventory(B=[(1, None, MOVE, {}), (3.3, MOVE, None, {})])
    assert_two_places(noise(job_in_memory([moved_trace()], stations), workers=1))
    later = noise(job_in_memory([moved_trace()], stations, start=obspy.UTCDateTime(START + 2500)), workers=1)
    assert later.distances[later.pairs.index(("A", "B"))] == pytest.approx(3.3, abs=1e-3)


def test_headers_tell_of_a_move_too():
    moment = obspy.UTCDateTime(START + MOVE)
    pieces = [moved_trace().slice(endtime=moment - 0.1), moved_trace().slice(moment)]
    config = job_in_memory(pieces, None)
    del config["input"]["stations"]
    for piece, east in zip(config["input"]["waveforms"], (0, 2.7, 4, 1, 3.3), strict=True):
        piece.stats.sac = {"stla": 0.0, "stlo": east / 111.3195}
    assert_two_places(noise(config, workers=1))


def test_a_move_of_two_metres_is_told_and_changes_nothing():
    result = noise(job_in_memory(None, inventory(B=[(1, None, MOVE, {}), (1.002, MOVE, None, {})])), workers=1)
    assert result["stations"]["B"]["segments"]["used"] == 48
    assert "positions of B differ by up to 2 m" in result.warnings[0]


def test_each_epoch_has_its_own_polarity():
    flipped = trace("B")
    flipped.data[24000:] *= -1
    stations = inventory(B=[(1, None, 2400, {"dip": -90}), (1, 2400, None, {"dip": 90})])
    result, plain = noise(job_in_memory([flipped], stations), workers=1), noise(job_in_memory(), workers=1)
    np.testing.assert_array_equal(result.stacks, plain.stacks)


def test_a_response_that_ends_early_costs_only_the_later_segments():
    flat = {"response": Response.from_paz([], [], 1e9, 1, "M/S", "COUNTS")}
    epochs = {name: [(east, None, None, flat)] for name, east in (("A", 0), ("C", 2.7), ("D", 4))}
    result = noise(job_in_memory(None, inventory(B=[(1, None, 3000, flat)], **epochs)), workers=1)
    assert [result["stations"]["B"]["segments"][key] for key in ("used", "no_response")] == [30, 18]
    assert any("B BHZ has no response for part" in warning for warning in result.warnings)


@pytest.mark.parametrize(("channels", "lag"), [("*Z", 1.5), (["BHZ", "HHZ"], 1.0), (["HHZ", "BHZ"], 1.5)])
def test_the_order_of_channels_chooses_the_sensor(channels, lag):
    late = trace("B", rate=20, channel="HHZ")
    late.stats.starttime += 0.5
    result = noise(job_in_memory([trace("B"), late], channels=channels), workers=1)
    assert peak_lag(result, "A", "B") == pytest.approx(lag, abs=0.01)
    assert any("B has both HHZ and BHZ" in warning for warning in result.warnings) == (channels == "*Z")
    assert any("taken to have the same phase" in warning for warning in result.warnings) == (lag == 1.5)


def test_two_components_at_once_are_refused():
    with pytest.raises(pyfilo.InputError, match="B has BHN and BHZ at once"):
        noise(job_in_memory([trace("B"), trace("B", channel="BHN")], channels="BH?"), workers=1)


def test_two_networks_may_share_a_station_code():
    config = job_in_memory()
    config["input"]["waveforms"][3].id = "YY.A..BHZ"
    stations = config["input"]["stations"]
    stations.networks.append(obspy.core.inventory.Network("YY", [stations[0].stations.pop()]))
    stations[1][0].code = "A"
    result = noise(config, workers=1)
    assert result.distances[result.pairs.index(("XX.A", "YY.A"))] == pytest.approx(4, abs=1e-3)
    assert peak_lag(result, "XX.A", "YY.A") == pytest.approx(4, abs=0.01)


def test_overlaps_that_disagree_are_told_also_after_resuming(tmp_path):
    other = trace("C").slice(obspy.UTCDateTime(START + 500), obspy.UTCDateTime(START + 550))
    other.stats.station = "B"
    config = job(tmp_path, {"B": [trace("B"), other]})
    for resume in (False, True):
        assert "B0.mseed overlaps another trace" in " ".join(run(config, tmp_path / "out", resume=resume)["warnings"])


def test_blocks_that_list_a_polarity_for_each_epoch_resume(tmp_path):
    config, output = job_in_memory(None, inventory(B=[(1, None, None, {"dip": 90})])), tmp_path / "out"
    run(config, output)
    first = sorted((output / "blocks").iterdir())[0]
    arrays = dict(np.load(first))
    header = json.loads(str(arrays["header"]))
    assert header["job"]["polarities"] == [[1], [-1], [1], [1]]
    header["job"]["polarities"] = [[1, 1], [-1, -1, -1], [1], [1]]
    np.savez(first, **arrays | {"header": json.dumps(header)})
    written = first.stat().st_mtime_ns
    run(config, output, resume=True)
    assert first.stat().st_mtime_ns == written
    with pytest.raises(pyfilo.InputError, match="polarities changed"):
        run(job_in_memory(), output, resume=True)
