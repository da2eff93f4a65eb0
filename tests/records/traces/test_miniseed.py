"""A stretch of a miniSEED file is what ObsPy reads from it, however the file is laid out."""

import io

import numpy as np
import obspy
import pytest

from pyfilo import InputError
from pyfilo.records import Archive, _archive
from pyfilo.records.traces import _miniseed

START, KEY = 1_600_000_000.0, ("A", "HHZ")


def records(samples, start=START, channel="HHZ", **options):
    header = {"station": "A", "channel": channel, "delta": 0.1, "starttime": obspy.UTCDateTime(start)}
    file = io.BytesIO()
    obspy.Trace(samples, header).write(file, "MSEED", **{"reclen": 512} | options)
    return file.getvalue()


def counts(size=20_000):
    """Stretches whose differences need every width from 1 to 29 bits."""
    rng = np.random.default_rng(0)
    return (rng.uniform(-1, 1, size) * 2.0 ** rng.integers(0, 28, size // 20).repeat(20)).astype(np.int32)


def assert_reads_as_obspy(path, windows=((-50, 30), (500.03, 900), (990, 1210), (1950, 9000))):
    archive = Archive(path)
    for start, end in START + np.array(windows):
        whole = obspy.read(path).select(channel="HHZ").sort()
        expected = Archive(whole).read(KEY, start, end)
        traces = archive.read(KEY, start, end)
        assert len(traces) == len(expected) > 0
        for trace, other in zip(traces, expected, strict=True):
            shift = round((trace.first_time - other.first_time) / 0.1)  # either may keep a sample more
            assert trace.first_time == pytest.approx(other.first_time + 0.1 * shift, abs=1e-5)
            ours, theirs = trace.samples[max(-shift, 0) :], other.samples[max(shift, 0) :]
            assert max(abs(shift), abs(ours.size - theirs.size)) <= 1
            np.testing.assert_array_equal(ours[: theirs.size], theirs[: ours.size])


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32", "FLOAT32"])
@pytest.mark.parametrize(("byteorder", "reclen"), [(">", 256), (">", 4096), ("<", 512)])
def test_a_file_with_a_gap_is_read_by_its_index_alone(tmp_path, monkeypatch, encoding, byteorder, reclen):
    samples = counts().astype(np.float32 if encoding == "FLOAT32" else np.int32)
    options = {"encoding": encoding, "byteorder": byteorder, "reclen": reclen}
    (tmp_path / "a").write_bytes(
        records(samples[:10_000], **options) + records(samples, START + 1100.000037, **options)
    )
    monkeypatch.setattr(_archive, "read_file", None)
    assert_reads_as_obspy(tmp_path / "a")


@pytest.mark.parametrize("layout", ["two channels", "out of order", "two lengths", "two encodings", "time correction"])
def test_an_unusual_file(tmp_path, layout):
    first, later = records(counts(10_000)), START + 1000
    contents = {
        "two channels": records(counts()[::-1].copy(), channel="HHN") + first + records(counts(), later),
        "out of order": records(counts(), later + 100) + first,
        "two lengths": first + records(counts(), later, reclen=1024),
        "two encodings": first + records(counts(), later, encoding="STEIM1"),
        "time correction": records(counts(), START - 300),
    }[layout]
    if layout == "time correction":
        table = np.frombuffer(contents, ">i4").reshape(-1, 128).copy()
        table[:, 10] = 3_000_000  # in 0.1 ms, and not yet applied
        contents = table.tobytes()
    (tmp_path / "a").write_bytes(contents)
    assert_reads_as_obspy(tmp_path / "a")


def test_a_file_that_changed_since_it_was_indexed(tmp_path):
    (tmp_path / "a").write_bytes(records(counts()))
    archive = Archive(tmp_path / "a")
    (tmp_path / "a").write_bytes(records(counts(), START - 100, reclen=1024))
    assert archive.read(KEY, START + 500.05, START + 600)[0].samples[0] == counts()[6000]
    (tmp_path / "a").unlink()
    with pytest.raises(InputError):
        archive.read(KEY, START + 500, START + 600)


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2"])
def test_the_kernel_decodes_sound_records_and_leaves_damaged_ones_to_obspy(encoding):
    sound = np.frombuffer(records(counts(3000), encoding=encoding), np.int8).reshape(-1, 512)
    np.testing.assert_array_equal(_miniseed._read_steim(sound).data, counts(3000))
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        damaged = sound.copy()
        damaged[rng.integers(1, len(sound)), rng.choice([30, 31, 45, *range(64, 512, 7)])] ^= 1 << rng.integers(7)
        trace = _miniseed._read_steim(damaged)
        refused += trace is None
        if trace is not None:  # the bit was unused, or the check on the last sample cannot see it
            np.testing.assert_array_equal(trace.data, _miniseed._read_with_obspy(damaged).data)
    assert refused > 150
