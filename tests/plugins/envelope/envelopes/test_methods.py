"""The public functions of arrays and Streams, against closed forms."""

import numpy as np
import obspy
import pytest

from pyfilo import InputError
from pyfilo_envelope import envelope, hilbert_envelope, measure_envelope, rms_envelope
from tremors import DT, TIME, bell, station_stream, tone

GAUSSIAN_WIDTH = 2 * np.sqrt(2 * np.log(2))


def test_a_gaussian_packet_is_its_own_envelope():
    amplitude = 3 * bell(20, 6)
    np.testing.assert_allclose(rms_envelope(tone(amplitude), DT), amplitude, atol=0.02)
    np.testing.assert_allclose(hilbert_envelope(tone(amplitude), DT), np.sqrt(2) * amplitude, atol=0.02)
    np.testing.assert_allclose(rms_envelope(tone(amplitude)[0], DT, smooth=3 / 2.3), amplitude / np.sqrt(3), atol=0.02)


def test_the_measures_of_a_gaussian():
    assert measure_envelope(3 * bell(20, 6), DT) == pytest.approx((3, 50, 6 * GAUSSIAN_WIDTH, False), rel=1e-5)
    assert measure_envelope(np.ma.masked_where(TIME > 22, bell(20, 6)), DT).cut_short


def test_a_stream_gives_each_station_s_envelope_and_is_left_alone():
    stream = station_stream("A", tone(bell(20, 4))) + station_stream("B", tone(2 * bell(30, 7)))
    start = stream[0].stats.starttime
    stream.cutout(start + 10, start + 12)
    before = stream.copy()
    envelopes = rms_envelope(stream)
    assert stream == before
    assert [(trace.stats.station, trace.stats.starttime) for trace in envelopes] == [("A", start), ("B", start)]
    assert np.isnan(envelopes[0].data).sum() * DT == pytest.approx(2, abs=2 * DT)
    expected = [(1, 50, 4 * GAUSSIAN_WIDTH, False), (2, 60, 7 * GAUSSIAN_WIDTH, False)]
    np.testing.assert_allclose(measure_envelope(envelopes), expected, rtol=0.01)
    for records in (stream, envelopes):
        widths = [row["half_value_width_s"] for row in envelope(records)["stations"]]
        assert widths == pytest.approx([measures.half_value_width for measures in measure_envelope(envelopes)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rms_envelope(np.ones(500)), "sample interval"),
        (lambda: rms_envelope(np.ones((2, 3, 500)), DT), r"its shape is \(2, 3, 500\)"),
        (lambda: rms_envelope([[1, 2], [1]], DT), "rows of one length"),
        (lambda: rms_envelope(np.ones(500), 0.2), "Nyquist frequency is 2.5 Hz"),
        (lambda: rms_envelope(np.ones((500, 3)), DT), r"shape \(500, 3\).*long enough"),
        (lambda: rms_envelope(np.ones(500), DT, band=(5, 1)), "band"),
        (lambda: rms_envelope(obspy.read(), 0.01), "leave out dt"),
        (lambda: hilbert_envelope(station_stream("A", np.zeros((3, 500)))), "A has no envelope: .*constant"),
        (lambda: measure_envelope(tone(1.0)[0], DT), "seldom negative"),
        (lambda: measure_envelope(np.full(9, np.nan), DT), "peak above 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
