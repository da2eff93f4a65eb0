"""Cleaned verticals against the signals that were planted in them."""

import numpy as np
import obspy
import pytest

from seafloor_records import DEPTH, START, assert_true, cleaned, low, records, run, write


@pytest.mark.parametrize("pressure_dt", [1.0, 0.5])
def test_cleaning_removes_the_noise_and_leaves_an_earthquake(tmp_path, quiet, pressure_dt):
    event, time = records(1, hours=2), np.arange(7200) - 3600
    phase, envelope = 2 * np.pi * 0.012 * time, np.exp(-((time / 200) ** 2))
    quake = 2e-7 * envelope * np.cos(phase)
    event["LHZ"] += quake
    event["LH1"] += 0.7 * 2e-7 * envelope * np.sin(phase)
    event["LDH"] += -1000 * DEPTH * 2e-7 * 2 * np.pi * 0.012 * envelope * np.sin(phase)  # the water's inertia
    pressure = np.fft.irfft(np.fft.rfft(event.pop("LDH")), round(7200 / pressure_dt)) / pressure_dt
    tide = 1e4 * np.sin(1.4e-4 * pressure_dt * np.arange(pressure.size))
    write(tmp_path / "event", event, start=START + 10**6)
    write(tmp_path / "event", {"LDH": pressure + tide}, dt=pressure_dt, start=START + 10**6)
    run(tmp_path, quiet, clean="event")
    assert obspy.read(tmp_path / "out/cleaned/*")[0].stats.starttime == obspy.UTCDateTime(START + 10**6)
    before, after = (low(vertical - quake - event["rest"])[600:-600] for vertical in (event["LHZ"], cleaned(tmp_path)))
    assert np.abs(before).max() > quake.max()
    assert after.std() < 0.03 * before.std()
    assert low(cleaned(tmp_path)) @ quake / (quake @ quake) == pytest.approx(1, abs=0.03)
    with_tide = cleaned(tmp_path)
    write(tmp_path / "event", {"LDH": pressure}, dt=pressure_dt, start=START + 10**6)
    run(tmp_path, clean="event", overwrite=True)
    assert (with_tide - cleaned(tmp_path))[600:-600].std() < 0.03 * before.std()


def test_days_of_a_cleaned_vertical_join(tmp_path):
    channels = records(hours=30)
    assert len(run(tmp_path, channels, clean="records")["cleaned"]) == 2
    left = low(cleaned(tmp_path) - channels["rest"])[1000:-1000]
    assert np.abs(left).max() < 5 * left.std() < 0.1 * low(channels["LHZ"]).std()


def test_no_horizontals(tmp_path, quiet):
    run(
        tmp_path,
        {"LDH": quiet["LDH"], "LHZ": quiet["LHZ"] - 0.02 * quiet["LH1"] + 0.03 * quiet["LH2"]},
        clean="records",
    )
    assert_true(tmp_path)
    assert low(cleaned(tmp_path) - quiet["rest"]).std() < 0.05 * low(quiet["LHZ"]).std()


def test_a_record_that_cannot_be_cleaned_is_named(tmp_path, quiet):
    write(tmp_path / "event", {code: quiet[code][:3000] for code in ("LHZ", "LH1", "LH2")})
    summary = run(tmp_path, quiet, clean="event")
    assert summary["cleaned"] == []
    assert "not cleaned: LDH cannot be used" in summary["warnings"][-1]
