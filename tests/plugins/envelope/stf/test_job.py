"""Source time functions of records whose source is known."""

import inspect

import numpy as np
import pytest
from scipy.signal import fftconvolve

import pyfilo
from folders import ROOT
from pyfilo import InputError
from pyfilo_envelope import _commands, stf
from pyfilo_envelope.stf import _settings
from tremors import DT, TIME, bell, tone, write_station

pytestmark = pytest.mark.usefixtures("undrawn")
DISTANCES = {"A": 8.0, "B": 17.5, "<script>": 30.0}


@pytest.fixture
def direct(tmp_path):
    """Direct S waves from 6 km deep, of a source that radiates 1 MW from 0 to 40 s, seen at a free surface."""
    for index, (name, distance) in enumerate(DISTANCES.items()):
        r = np.hypot(distance, 6)
        flux = 1e6 / (4 * np.pi * (1e3 * r) ** 2) * np.exp(-2 * np.pi * 2.3 * r / (100 * 3.5))
        amplitude = 2 * np.sqrt(flux / (2700 * 3500)) * (abs(TIME - r / 3.5 - 20) < 20)
        write_station(tmp_path / "in", name, tone(amplitude), distance, file=index + 1)
    return {"records": {"waveforms": tmp_path / "in"}, "energy": {"q": 100, "frequency": 2.3}}


def test_energy_moment_and_duration_of_direct_waves(direct, tmp_path):
    write_station(tmp_path / "in", "NOISE", np.random.default_rng(0).normal(size=(3, TIME.size)))
    write_station(tmp_path / "in", "GAP", np.where(abs(TIME - 20) < 1, np.nan, tone(bell(26, 15))))
    summary = stf(direct, tmp_path / "out")
    assert [row["energy_j"] for row in summary["stations"]] == pytest.approx([4e7] * 3, rel=0.01)
    assert summary["moment_n_m"] == pytest.approx(4e7 / 3e-9, rel=0.01)
    assert summary["conventional"]["rate_half_width_s"] == pytest.approx(40, rel=0.02)
    assert 40 < summary["duration_s"] < 43  # the low-pass adds a quarter of its period
    assert summary["conventional"]["centroid_time_s"] == pytest.approx(20, abs=0.1)
    assert "correlates with no other" in dict(summary["left_out"])["NOISE"]
    assert "gap" in dict(summary["left_out"])["GAP"]
    time, rate = np.loadtxt(tmp_path / "out/stf.csv", delimiter=",", skiprows=1).T
    assert np.interp(20, time, rate) == pytest.approx(1e6 / 3e-9, rel=0.01)
    assert "<script>" not in (tmp_path / "out/report.html").read_text()
    with pytest.raises(InputError, match="--overwrite"):
        stf(direct, tmp_path / "out")


def test_tables_of_sites_and_attenuation(direct, tmp_path):
    (tmp_path / "sites.csv").write_text("station,site\nA,4\nB,2\n")
    (tmp_path / "loss.csv").write_text(f"distance_km,factor\n0,1\n50,{np.exp(2 * np.pi * 2.3 * 50 / 350)}\n")
    direct["energy"] = {"sites": tmp_path / "sites.csv", "attenuation": tmp_path / "loss.csv"}
    summary = stf(direct, tmp_path / "out")
    assert [row["energy_j"] for row in summary["stations"]] == pytest.approx([1e7, 4e7], rel=0.01)
    assert summary["left_out"] == [("<script>", "it is not in energy.sites")]
    sites = {"station": ["A", "B"], "site": np.array([4, 2])}
    loss = {"distance_km": [0, 50], "factor": [1, np.exp(2 * np.pi * 2.3 * 50 / 350)]}
    of_columns = stf(direct | {"energy": {"sites": sites, "attenuation": loss}}, tmp_path / "columns")
    assert of_columns["stations"] == summary["stations"]
    (tmp_path / "sites.csv").write_text("station,site\nA,4\nB,0\n")
    with pytest.raises(InputError, match=r"sites\.csv, line 3"):
        stf(direct, tmp_path / "other")


@pytest.mark.parametrize(
    ("distance", "header", "warns"),
    [(15, {"stel": -2e3}, True), (9, {"stel": -2e3}, False), (15, {}, False), (15, {"stel": -2e3, "evdp": 25}, False)],
)
def test_check_warns_of_a_shallow_offshore_source_seen_from_afar(tmp_path, distance, header, warns):
    write_station(tmp_path / "in", "A", tone(bell(20, 4)), distance, **header)
    (tmp_path / "stf.toml").write_text('[records]\nwaveforms = "in"\n')
    assert any("shallow and offshore" in line for line in pyfilo.check(tmp_path / "stf.toml")) == warns


@pytest.mark.parametrize("seed", range(3))
def test_deconvolution_finds_a_noisy_source_and_the_sites_through_long_codas(tmp_path, seed):
    rng = np.random.default_rng(seed)
    length, sites = rng.uniform(15, 25), np.exp(rng.normal(0, 0.5, 8))
    for index, site in enumerate(sites):
        distance = 15.0 + 3 * index
        late = np.maximum(TIME - distance / 3.5, 0) / (distance / 4)
        path = np.sqrt(late * np.exp(-late)) * rng.normal(size=(2, 3, TIME.size))  # alike only in their mean square
        motion = fftconvolve(path[0], rng.normal(size=(1, round(length / DT))))[:, : TIME.size]
        write_station(tmp_path / "in", f"S{index}", site * (motion + rng.normal(0, 2, motion.shape)), distance)
        write_station(tmp_path / "paths", f"S{index}", path[1], distance)
    config = {"records": {"waveforms": tmp_path / "in"}}
    summary = stf(config | {"correction": {"simulation": tmp_path / "paths", "bootstrap": 20}}, tmp_path / "out")
    corrected, rows = summary["corrected"], summary["stations"]
    assert summary["duration_s"] == pytest.approx(length, rel=0.2)
    assert summary["conventional"]["duration_s"] > 1.3 * length
    assert corrected["centroid_time_s"] == pytest.approx(length / 2, abs=2)
    assert corrected["duration_low_s"] < summary["duration_s"] < corrected["duration_high_s"]
    assert [row["site_factor"] for row in rows] == pytest.approx(sites / np.exp(np.log(sites).mean()), rel=0.2)
    assert all(row["correlation_corrected"] > row["correlation_conventional"] for row in rows)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"energy": {"qq": 1}}, "energy.qq: unknown key"),
        ({"energy": {"density": 2700}}, "energy.density"),
        ({"envelope": {"method": "hilbert"}}, "mean square"),
        ({"stacking": {"low_pass": 0.1}}, "a period in s"),
        ({"source": {"latitude": 33, "longitude": 136, "depth": 6}}, "distance is unknown; give records.stations"),
        ({"correction": {"simulation": "paths"}}, "none of the stations"),
    ],
)
def test_bad_input_writes_nothing(direct, tmp_path, monkeypatch, tables, message):
    monkeypatch.chdir(write_station(tmp_path / "paths", "OTHER", tone(bell(5, 1))).parent)
    with pytest.raises(InputError, match=message):
        stf(direct | tables, "out")
    assert not (tmp_path / "out").exists()


def test_the_examples_configs_are_sound(tmp_path):
    assert pyfilo.example("tremor", tmp_path).count("pyfilo simulate") == 5
    assert any("up to 0.711 Hz" in line for line in pyfilo.check(tmp_path / "no_sea.toml"))


def test_every_key_and_option_is_in_the_page():
    text, s = (ROOT / "docs/envelopes.md").read_text(), _settings
    schemas = s.RecordSettings, s.EnvelopeSettings, s.HypocentreSettings, s.EnergySettings
    schemas += s.EnvelopeStackSettings, s.PathCorrectionSettings
    options = set(inspect.signature(_commands.envelope).parameters) - {"files", "output"}
    keys = [key for schema in schemas for key in schema.model_fields] + [f"--{option}" for option in options]
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_results_never_replace_the_table_of_sites(direct, tmp_path):
    (tmp_path / "station_fits.csv").write_text("station,site_factor\nA,2\nB,2\n")
    direct["energy"]["sites"] = tmp_path / "station_fits.csv"
    with pytest.raises(InputError, match="would replace"):
        stf(direct, tmp_path, overwrite=True)


def test_rounding_at_the_source_s_end_does_not_blank_its_convolution():
    from pyfilo_envelope.envelopes._series import TimeSeries
    from pyfilo_envelope.stf._deconvolution import predict_envelope

    assert np.isfinite(
        predict_envelope(TimeSeries(np.ones(9), 0.05, 0), TimeSeries(np.ones(20), 0.2, -9.0)).values
    ).all()
