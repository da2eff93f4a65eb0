"""A Stream reads as its SAC file does, whatever the header leaves unset."""

import numpy as np
import obspy
import pytest
from obspy.io.sac import arrayio
from obspy.io.sac.header import FLOATHDRS, INTHDRS

from pyfilo import InputError
from pyfilo.records import Archive, Channel, StationMetadata, read_waveform, remove_response

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:obspy")
DATE = {"nzyear": 1995, "nzjday": 17, "nzhour": 0, "nzmin": 0, "nzsec": 0}


def both_readings(path, unset, **header):
    header |= {"delta": header.get("delta", 0.5), "b": 2, "o": 1, "nvhdr": 6, "npts": 10, "iftype": 1, "leven": 1}
    floats = np.array([header.get(name, unset) for name in FLOATHDRS], "f4")
    integers = np.array([header.get(name, unset) for name in INTHDRS], "i4")
    arrayio.write_sac(str(path), floats, integers, np.array([b"-12345  "] * 24), np.arange(10, dtype="f4"))
    return read_waveform(path), read_waveform(obspy.read(path))


def test_zeros_in_a_sparse_header_are_unset(tmp_path):
    for trace in both_readings(tmp_path / "sparse.sac", 0):
        assert not StationMetadata().channel(trace).has_position
        assert "evdp" not in trace.header


@pytest.mark.parametrize("date", [DATE, DATE | {"nzyear": 95, "nzmsec": 0}])
def test_a_date_may_be_incomplete(tmp_path, date):
    midnight = obspy.UTCDateTime(1995, 1, 17).timestamp
    for trace in both_readings(tmp_path / "dated.sac", -12345, **date):
        assert (trace.first_time, trace.start, trace.header_time("o")) == (midnight + 2, 2, midnight + 1)


def test_a_stated_unit_follows_differentiation():
    trace = obspy.Trace(np.arange(10.0), {"channel": "BHZ", "sac": {"kuser0": "m/s"}})
    channels = [StationMetadata().channel(read_waveform(trace.differentiate())) for _ in range(2)]
    assert [(channel.quantity, channel.has_response) for channel in channels] == [
        ("acceleration", True),
        ("acceleration", False),
    ]


def test_masked_samples_stay_gaps_when_a_response_is_removed():
    channel = Channel("", "S1", "", "BHZ", quantity="velocity", unit=2.0)
    samples = np.ma.array([1, 5, 3], mask=[False, True, False])
    np.testing.assert_array_equal(remove_response(samples, 1.0, channel), [2, np.nan, 6])


def test_an_empty_stream_and_a_faulty_pattern_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no samples"):
        read_waveform(obspy.Stream())
    with pytest.raises(InputError, match=r"\*\*"):
        Archive(tmp_path / "**.sac")


def test_a_merged_stream_is_indexed_as_its_unbroken_traces():
    stats = {"station": "S1", "channel": "BHZ"}
    stream = obspy.Stream([obspy.Trace(np.arange(10), stats | {"starttime": 1.6e9 + start}) for start in (0, 50)])
    archive = Archive(stream.merge())
    assert archive.extents(("S1", "BHZ")) == [(1.6e9, 1.6e9 + 10, 1), (1.6e9 + 50, 1.6e9 + 60, 1)]
    (later,) = archive.read(("S1", "BHZ"), 1.6e9 + 53, 1.6e9 + 99)
    assert (later.first_time, later.samples[0]) == (1.6e9 + 53, 3)


def test_an_interval_is_not_rounded_to_the_microsecond(tmp_path):
    assert [trace.dt for trace in both_readings(tmp_path / "fast.sac", -12345, delta=1 / 128)] == [1 / 128] * 2
    assert read_waveform(obspy.read(tmp_path / "fast.sac").decimate(2, no_filter=True)).dt == pytest.approx(
        1 / 64, 1e-3
    )
