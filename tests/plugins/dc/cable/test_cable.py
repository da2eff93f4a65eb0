"""Picks along a cable, against the modes that made its strain; and the job's files."""

import csv
import re
import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pytest
from matplotlib.figure import Figure

import cable_records as cable
import pyfilo
import pyfilo_dc
from cable_records import CHANGE, DT, SPACING
from commands import pyfilo_command
from folders import TESTS
from pyfilo_dc.cable._picking import axial_strain_kernel

TWO_WINDOWS = {"window": 2.3, "step": 2.5}


def check_sides(windows, least_picks, least_close=0.93):
    """The first and last windows lie on the true modes of their own side, and not on those of the other."""
    for side, window in enumerate([windows[0], windows[-1]]):
        assert (window.distance > CHANGE) == side
        modes, misses = cable.misfits(window, side)
        assert np.bincount(modes, minlength=cable.MODES).min() >= least_picks
        assert np.mean(np.abs(misses) < 0.03) > least_close
        assert abs(np.median(misses)) < 0.003
        assert np.mean(np.abs(cable.misfits(window, 1 - side)[1]) < 0.03) < 0.25


def run(folder=None, **options):
    keys = {"dt": DT, "spacing": SPACING, "water_depth": cable.WATER}
    return pyfilo_dc.cable_noise({"input": {"waveforms": cable.strain()}, "cable": keys}, folder, workers=1, **options)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cable")
    return run(folder), folder


def test_the_kernel_is_the_mean_over_plane_waves():
    phase, cosine = np.linspace(0, 60, 200), np.cos(np.linspace(0, 2 * np.pi, 720, endpoint=False))
    np.testing.assert_allclose(
        axial_strain_kernel(phase), np.cos(np.outer(phase, cosine)) @ cosine**4 / 720, atol=1e-12
    )


def test_default_settings_find_the_modes_on_each_side_of_a_change(written):
    check_sides(written[0].windows, 50)
    assert written[0].warnings == []


@pytest.mark.parametrize(
    ("sources", "is_scaled"), [(range(0, 240, 20), False), (range(0, 240, 20), True), ([0, 239], False)]
)
def test_virtual_shot_gathers(sources, is_scaled):
    gathers = cable.gathers(sources)
    if is_scaled:
        gathers /= np.abs(gathers).max(axis=2, keepdims=True)
    windows = pyfilo_dc.pick_cable_dispersion(gathers, DT, SPACING, sources=sources, **TWO_WINDOWS)
    check_sides(windows, 30, 0.9 if len(sources) > 2 else 0.85)  # one source to a window averages out less noise


def test_short_records_on_dense_channels_give_no_comb_of_false_modes():
    """The noise is then the few oblique waves themselves, and the close channels show each of them clearly."""
    rng, velocities = np.random.default_rng(0), np.array([0.2, 0.3, 0.45, 0.7, 1.1])
    frequency, distance, spectra = np.fft.rfftfreq(4000, DT), 0.005 * np.arange(400)[:, None], 0
    for velocity in velocities:
        cosine = np.cos(rng.uniform(0, 2 * np.pi, frequency.size))
        cycles = rng.random(frequency.size) - frequency * cosine * distance / velocity
        spectra = spectra + cosine**2 * np.exp(2j * np.pi * cycles)
    (window,) = pyfilo_dc.pick_cable_dispersion(np.fft.irfft(spectra), DT, 0.005, window=1.995, band=(2, 4), points=30)
    misses = np.abs(window.phase_velocity[:, None] / velocities - 1).min(axis=1)
    assert np.sum(misses < 0.05) > 90
    assert np.mean(misses < 0.05) > 0.8


def test_the_instruments_own_noise_gives_no_picks():
    """It is shared over a gauge length, and the laser's by all channels."""
    noise = np.random.default_rng(0).normal(size=(104, 8000))
    noise = noise[:100] + noise[1:101] + noise[2:102] + 2 * noise[103]
    with pytest.warns(pyfilo.InputWarning, match="fewer than 10 picks"):
        (window,) = pyfilo_dc.pick_cable_dispersion(noise, DT, SPACING)
    assert window.frequency.size == 0


def test_the_folder_holds_the_picks_and_a_config_that_can_run(written):
    result, folder = written
    rows = list(csv.DictReader((folder / "windows.csv").read_text().splitlines()))
    for row, window, loaded in zip(rows, result.windows, pyfilo.load(folder).windows, strict=True):
        assert (float(row["distance_km"]), float(row["water_depth_km"])) == pytest.approx((window.distance, 1))
        picks = np.loadtxt(folder / f"picks/{row['station']}.csv", delimiter=",", skiprows=1).T
        np.testing.assert_allclose(picks, [window.frequency, window.phase_velocity], rtol=1e-7)
        np.testing.assert_array_equal(loaded.phase_velocity, window.phase_velocity)
    lines = "\n".join(pyfilo.check(folder / "invert.toml"))
    assert all(f"{window.name}: Rayleigh picks: {window.frequency.size} points" in lines for window in result.windows)
    assert "layers from 1 to" in lines  # under the water
    with pytest.raises(pyfilo.InputError, match="--overwrite"):
        run(folder)


def test_figures(written):
    result, (spectrum, picks, coverage) = written[0], Figure().subplots(3)
    drawn = result.plot_spectrum(spectrum, window="W002").lines[0]
    np.testing.assert_array_equal(drawn.get_ydata(), result.windows[1].phase_velocity)
    total = sum(window.frequency.size for window in result.windows)
    assert len(result.plot_picks(picks).collections[0].get_offsets()) == total
    assert result.plot_coverage(coverage).collections[0].get_array().sum() == total
    with pytest.raises(pyfilo.InputError, match="no window 'W9'"):
        result.plot_spectrum(spectrum, window="W9")


def test_a_stored_result_opens_and_draws():
    result = pyfilo.load(TESTS / "stored/v1/results/cable")
    assert np.median(np.abs(cable.misfits(result.windows[0], 0)[1])) < 0.02
    assert result.plot_spectrum(Figure().subplots()).lines[0].get_xdata().size == result["windows"][0]["picks"]


def test_the_command_keeps_a_config_that_was_changed(tmp_path, undrawn):
    cable.stream(cable.strain()[:60, :8000]).write(tmp_path / "cable.mseed")
    config, out = tmp_path / "noise.toml", tmp_path / "out"
    config.write_text('[input]\nwaveforms = "cable.mseed"\n[cable]\nspacing = 0.02\npoints = 20\n')
    assert "60 channels 20 m apart" in pyfilo.check(config)[0]
    done = pyfilo_command("noise", config, "-o", out, "--workers", "1")
    assert (done.returncode, "take it for dry land" in done.stdout + done.stderr) == (0, True)
    pyfilo_dc.cable_noise(config, out, workers=1, overwrite=True)
    assert not (out / "invert.new.toml").exists()
    ours = (out / "invert.toml").read_text()
    (out / "invert.toml").write_text(ours + "# mine\n")
    assert "is kept" in pyfilo_dc.cable_noise(config, out, workers=1, overwrite=True).warnings[-1]
    assert [(out / name).read_text() for name in ("invert.toml", "invert.new.toml")] == [ours + "# mine\n", ours]
    config.write_text(config.read_text() + "windw = 1\n")
    with pytest.raises(pyfilo.InputError, match=r"line 6.*windw.*window"):
        pyfilo.check(config)


def test_the_manual(monkeypatch):
    from pyfilo_dc.cable._settings import CableInput, WindowSettings

    text = (TESTS.parent / "docs/cable.md").read_text()
    assert [key for key in [*CableInput.model_fields, *WindowSettings.model_fields] if f"| `{key}` |" not in text] == []
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    names = {"strain": cable.strain()[:60, :8000]}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    plt.close("all")
    np.testing.assert_array_equal(names["windows"][0].phase_velocity, names["result"].windows[0].phase_velocity)


def test_memory_does_not_grow_with_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr("pyfilo_dc.cable._coherency._MOST_SAMPLES", 24 * 6000)
    rng, peaks = np.random.default_rng(0), []
    for part in range(12):
        stream = cable.stream(
            rng.normal(size=(24, 8000)).astype(np.float32), obspy.UTCDateTime(2024, 1, 1) + 800 * part
        )
        stream.write(tmp_path / f"{part:02}.mseed", encoding="FLOAT32")
    for count in (1, 6, 12):  # the first imports what is needed
        config = {"input": {"waveforms": sorted(tmp_path.iterdir())[:count]}}
        tracemalloc.start()
        pyfilo_dc.cable_noise(config | {"cable": {"spacing": SPACING, "points": 5, "segment": 100}}, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.2 * 6 * 24 * 8000 * 4


@pytest.mark.long
def test_the_inversion_of_two_windows_finds_each_sides_velocities(tmp_path):
    keys = {"dt": DT, "spacing": SPACING, "water_depth": cable.WATER, **TWO_WINDOWS}
    pyfilo_dc.cable_noise({"input": {"waveforms": cable.strain()}, "cable": keys}, tmp_path, workers=1)
    with (tmp_path / "invert.toml").open("a") as config:
        config.write("\n[sampler]\nmax_iterations = 5000\n")
    network = pyfilo.invert_network(tmp_path / "invert.toml", tmp_path / "section")
    depths = cable.WATER + np.array([0.03, 0.135])  # the middles of the top two layers
    for side, posterior in enumerate(network.posteriors.values()):
        vs = np.median(posterior.values("vs", depths), axis=0)
        np.testing.assert_allclose(vs, cable.seafloor(side).vs[:2], rtol=0.08)
    assert side == 1
    assert network.plot_section(Figure().subplots()).get_xlabel() == "Distance along the line (km)"
