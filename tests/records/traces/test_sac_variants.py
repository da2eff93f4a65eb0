"""SAC's version 7 and its long event names, and files that only resemble SAC."""

import struct

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from pyfilo.records import read_waveform


@pytest.mark.parametrize(("order", "byte_order"), [("<", "little"), (">", "big")])
def test_version_7_has_its_times_and_places_in_double_precision(tmp_path, order, byte_order):
    begin, path = 200 * 86400 + 0.73, tmp_path / "a.sac"
    date = {"nzyear": 2020, "nzjday": 1, "nzhour": 0, "nzmin": 0, "nzsec": 0, "nzmsec": 0}
    SACTrace(data=np.ones(100, "f4"), delta=0.01, b=begin, **date).write(str(path), byteorder=byte_order)
    raw = bytearray(path.read_bytes())
    raw[304:308] = struct.pack(f"{order}i", 7)
    footer = [0.01, begin, begin + 0.99, -12345, begin + 0.25, *[-12345] * 13, 136.123456789, 33.5, -12345, -12345]
    path.write_bytes(raw + struct.pack(f"{order}22d", *footer))
    trace = read_waveform(path)
    assert trace.epoch_time - obspy.UTCDateTime(2020, 1, 1).timestamp == pytest.approx(begin, abs=1e-6)
    assert (trace.header["a"], trace.header["stlo"], "o" in trace.header) == (begin + 0.25, 136.123456789, False)


@pytest.mark.parametrize("name", ["A", "12345678", "ABC.OBS10", "Tohoku  Oki 2011"])
def test_an_event_name_has_sixteen_characters(tmp_path, name):
    SACTrace(data=np.ones(9, "f4"), kevnm=name).write(str(tmp_path / "a.sac"))
    assert read_waveform(tmp_path / "a.sac").header["kevnm"] == name


@pytest.mark.parametrize("version", [6, 7])
def test_miniseed_whose_samples_look_like_a_sac_header_is_miniseed(tmp_path, version):
    samples = np.zeros(2000, np.int32)
    samples[:63] = version
    obspy.Trace(samples).write(str(tmp_path / "a.mseed"), "MSEED", encoding="INT32")
    assert struct.unpack(">i", (tmp_path / "a.mseed").read_bytes()[304:308]) == (version,)
    assert np.array_equal(read_waveform(tmp_path / "a.mseed").samples, samples)
