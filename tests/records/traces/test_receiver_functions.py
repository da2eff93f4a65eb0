"""The headers of deconvolved traces, and the choice among the traces of a Stream."""

from dataclasses import replace

import numpy as np
import obspy
import pytest

import pyfilo
from pyfilo.plugin_api import write_sac
from pyfilo.records import Deconvolution, header_value, read_deconvolved, read_waveform

PULSE = np.exp(-((np.arange(200) - 40.0) ** 2) / 50)
MADE = Deconvolution(is_greens_function=False, phase="P", gauss=2.5)


def trace_of(channel, location="", deconvolution=MADE):
    header = deconvolution.sac_header(0.06) | {"b": 0.0}
    return obspy.Trace(PULSE.copy(), {"delta": 0.05, "location": location, "channel": channel, "sac": header})


def channels(stream, **options):
    return [trace.waveform.channel for trace in read_deconvolved(stream, **options)]


def test_pyfilos_own_header_reads_back(tmp_path):
    water = {"water_delay": 3.2, "water_reflection": 0.4, "water_regularisation": 0.05}
    made = Deconvolution(is_greens_function=True, phase="S", gauss=8, cosine_corner=4, water_level=0.001, **water)
    write_sac(tmp_path / "stack", PULSE, 0.05, -2, **made.sac_header(0.11, 0.02, moveout=True))
    write_sac(tmp_path / "trace", PULSE, 0.05, -2, **MADE.sac_header(0.06))
    stack, trace = read_deconvolved(tmp_path / "*")
    assert (stack.deconvolution, stack.slowness, stack.standard_error, stack.is_stretched) == (made, 0.11, 0.02, True)
    assert (trace.deconvolution, trace.slowness, trace.standard_error, trace.is_stretched) == (MADE, 0.06, 0, False)


@pytest.mark.parametrize(
    ("start", "scale", "header"),
    [
        (-2, 2.5 / np.pi**0.5, {"user0": 2.5, "user4": 0.06, "kuser0": "Rftn"}),
        (0, 1, {"user1": 0.06 * 111.195, "user7": 2.5 / 4.44288, "a": 2, "kuser0": "rf", "kuser1": "P"}),
        (-2, 1, {"user0": 0.06, "user1": 2.5}),
    ],
)
def test_a_trace_in_memory_reads_as_its_file_even_when_trimmed(tmp_path, start, scale, header):
    write_sac(tmp_path / "a", scale * PULSE, 0.05, start, epoch_time=1.5e9, **header)
    stream = obspy.read(tmp_path / "a")
    trimmed = stream.slice(stream[0].stats.starttime + 1)
    traces = list(read_deconvolved([tmp_path / "a", stream, trimmed]))
    for trace in traces:
        assert (trace.slowness, trace.gauss) == pytest.approx((0.06, 2.5), rel=1e-5)
        np.testing.assert_allclose(trace.waveform.cut(-1, 5).samples, PULSE[20:141], atol=1e-5)
    assert traces[0].sources == traces[1].sources
    assert traces[0].notes == traces[1].notes


def test_a_stream_gives_its_converted_component():
    p_wave = obspy.Stream([trace_of(code) for code in "ZRT"])
    s_wave = obspy.Stream([trace_of(code, deconvolution=replace(MADE, phase="S")) for code in "ZRT"])
    assert (channels(p_wave), channels(s_wave)) == (["R"], ["Z"])
    assert (channels(p_wave, component="vertical"), channels(p_wave, channel="*T")) == (["Z"], ["T"])
    assert channels([trace_of(code) for code in ("BHL", "BHQ", "BHT")]) == ["BHQ"]
    with pytest.raises(pyfilo.InputError, match="holds E, N; set channel"):
        channels([trace_of("N"), trace_of("E")])


def test_bins_are_not_counted_with_the_stack_of_all():
    stacks = [trace_of(code, location) for location in ("", "0-90", "90-180") for code in "RT"]
    assert channels(stacks) == channels(stacks, channel="R") == ["R"]
    assert channels(stacks, channel="90-180.R") == ["90-180.R"]


def test_a_gaussian_is_assumed_only_if_none_is_stated(tmp_path):
    write_sac(tmp_path / "a", PULSE, 0.05, -2, user4=0.06, kuser0="Rftn")
    write_sac(tmp_path / "b", PULSE, 0.05, -2, user4=0.06, user0=5)
    assert [trace.gauss for trace in read_deconvolved(tmp_path / "?", assumed_gauss=1)] == [1, 5]
    with pytest.raises(pyfilo.InputError, match="has no header user0; give gauss"):
        next(read_deconvolved(tmp_path / "a"))
    assert header_value(read_waveform(tmp_path / "b"), "slowness", "user0 s/deg") == pytest.approx(5 / 111.195, 1e-5)
