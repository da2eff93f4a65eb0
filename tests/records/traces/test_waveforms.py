import pickle
import struct

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

import pyfilo
from pyfilo.plugin_api import read_waveform, write_sac

SAMPLES = np.sin(np.arange(400) / 7).astype(np.float32)
TIME = -2 + 0.05 * np.arange(400)


def assert_same(waveform, start=-2):
    assert (waveform.dt, waveform.start) == (0.05, start)
    np.testing.assert_allclose(waveform.samples, SAMPLES, atol=1e-6)


@pytest.mark.parametrize("order", ["little", "big"])
def test_sac_in_either_byte_order_with_a_rounded_interval(tmp_path, order):
    trace = SACTrace(data=SAMPLES, delta=0.049999997, b=-2)
    trace.nzyear = trace.nzsec = None
    trace.write(str(tmp_path / "a"), byteorder=order)
    assert_same(read_waveform(tmp_path / "a"))


def test_sac_with_zeros_for_unset_headers(tmp_path):
    header = bytearray(632)
    for word, kind, value in ((0, "f", 0.05), (5, "f", -2), (76, "i", 6), (79, "i", 400), (85, "i", 1), (105, "i", 1)):
        struct.pack_into(kind, header, 4 * word, value)
    (tmp_path / "a").write_bytes(header + SAMPLES.tobytes())
    assert_same(read_waveform(tmp_path / "a"))
    assert "user0" not in read_waveform(tmp_path / "a").header


@pytest.mark.parametrize(("form", "start"), [("MSEED", None), ("SACXY", 0), ("TSPAIR", None), ("SLIST", None)])
def test_other_formats_and_a_name_like_a_pattern(tmp_path, form, start):
    obspy.Trace(SAMPLES, {"delta": 0.05}).write(str(tmp_path / "a[1]"), form)
    assert_same(read_waveform(tmp_path / "a[1]"), start)


@pytest.mark.parametrize(("header", "encoding"), [("", "utf-8"), ("Time (s);Amplitude\n", "utf-16")])
def test_two_columns_of_text(tmp_path, header, encoding):
    rows = "".join(f"{t:.2f};{a:.7f}\n" for t, a in zip(TIME, SAMPLES, strict=True))
    (tmp_path / "a.txt").write_text(header + rows.replace(".", ","), encoding)
    assert_same(read_waveform(tmp_path / "a.txt"))


def test_one_of_several_traces_must_be_picked(tmp_path):
    traces = [obspy.Trace(sign * SAMPLES, {"delta": 0.05, "channel": name}) for sign, name in ((1, "BHR"), (-1, "BHZ"))]
    obspy.Stream(traces).write(str(tmp_path / "a"), "MSEED")
    assert_same(read_waveform(tmp_path / "a", "*R"), None)
    with pytest.raises(pyfilo.InputError, match=r"BHR.*set channel"):
        read_waveform(tmp_path / "a")


@pytest.mark.parametrize("kept", [100, 400, 1000])
def test_a_truncated_sac_file(tmp_path, kept):
    write_sac(tmp_path / "a", SAMPLES, 0.05, -2)
    (tmp_path / "a").write_bytes((tmp_path / "a").read_bytes()[:kept])
    with pytest.raises(pyfilo.InputError, match="cut short"):
        read_waveform(tmp_path / "a")


def test_a_pickle_is_never_loaded(tmp_path):
    class Marks:
        def __reduce__(self):
            return open, (str(tmp_path / "mark"), "w")

    (tmp_path / "a").write_bytes(pickle.dumps(["obspy.core.stream", Marks()]))
    with pytest.raises(pyfilo.InputError):
        read_waveform(tmp_path / "a")
    assert not (tmp_path / "mark").exists()


def test_a_window_must_be_inside_the_trace_and_finite(tmp_path):
    write_sac(tmp_path / "a", np.where(TIME > 10.01, np.nan, SAMPLES), 0.05, -2)
    waveform = read_waveform(tmp_path / "a")
    assert waveform.cut(0, 8).samples.size == 161
    with pytest.raises(pyfilo.InputError, match="does not hold the window"):
        waveform.cut(-3, 8)
    with pytest.raises(pyfilo.InputError, match=r"NaN or a gap at 10\.05"):
        waveform.cut(0, 12)


def test_a_missing_row_of_text_is_found(tmp_path):
    np.savetxt(tmp_path / "a", np.delete(np.column_stack([TIME, SAMPLES]), 9, axis=0))
    with pytest.raises(pyfilo.InputError, match="line 10: time must rise in even steps"):
        read_waveform(tmp_path / "a")
