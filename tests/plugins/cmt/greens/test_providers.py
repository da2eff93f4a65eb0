"""CPS files and layered models, against recorded data and reference traces."""

import json
import shutil
import tomllib

import numpy as np
import obspy
import pytest

import pyfilo
from folders import TESTS
from pyfilo import InputError
from pyfilo.plugin_api import Event, Frame, GreensType, StationEpoch, double_couple
from pyfilo.source import kagan_angle
from pyfilo_cmt import cmt
from pyfilo_cmt.greens._cps import Cps
from pyfilo_cmt.greens._layered import Layered
from pyfilo_cmt.inversion._filtering import filter_and_resample, filter_greens
from pyfilo_cmt.inversion._settings import CmtFilter

BYRON = TESTS / "real/byron-cmt.toml"
EVENT, CMB = Event(0, 37.8187, -121.7568, 12, 4.3), StationEpoch("CMB", 38.03455, -120.38651)


def test_byron_matches_its_author(shared, tmp_path, undrawn):
    summary = cmt(BYRON, tmp_path)
    assert kagan_angle(list(summary["tensor_n_m"].values()), double_couple(233, 66, -6)) < 10
    assert summary["mw"] == pytest.approx(4.31, abs=0.03)
    assert summary["variance_reduction_percent"] == pytest.approx(74.5, abs=2)
    assert np.array(summary["by_depth"])[:, 1] == pytest.approx([74.47, 73.86, 70.68], abs=0.3)
    assert list(summary["tensor_n_m"].values()) == pytest.approx(
        1e15 * np.array([-2.836, 3.458, -0.3037, 1.066, 1.033, -1.067]), abs=5e13
    )


def test_byron_from_unfiltered_records_and_its_layered_model(shared, tmp_path, undrawn):
    pytest.importorskip("pygrt")
    folder, config = shared / "real/cmt-byron-2019", tomllib.loads(BYRON.read_text())
    config["input"] = {"waveforms": folder / "sac", "quantity": "displacement", "unit": "m"}
    config["greens"] = {"kind": "layered", "model": folder / "gil7.d", "depths": [10], "reach": 0}
    summary = cmt(config, tmp_path)
    assert kagan_angle(list(summary["tensor_n_m"].values()), double_couple(233, 66, -6)) < 10
    assert summary["mw"] == pytest.approx(4.31, abs=0.03)
    assert summary["variance_reduction_percent"] == pytest.approx(74.5, abs=2)


def test_layers_under_water_match_the_reference_traces(shared, tmp_path):
    pytest.importorskip("pygrt")
    folder = shared / "reference/fdm/case3_ocean_flat"
    case, expected = (
        json.loads((folder / "case.json").read_text()),
        np.loadtxt(folder / "expected.csv", delimiter=",", skiprows=1),
    )
    (tmp_path / "model.csv").write_text("1,1.5,0,1,1e9,1e9\n0.6,2,0.7,1.9,100,50\n0,5.5,3.2,2.6,400,200\n")
    band_pass = CmtFilter(band=(0.15, 0.4), zero_phase=False, quantity="velocity", window=16)
    provider = Layered(kind="layered", model=tmp_path / "model.csv", depths=[0.5, 3.05], reach=0)
    greens = provider.open(Event(0, 0, 0, 3, 4), band_pass.band, 40)
    assert greens.grid.usable.ravel().tolist() == [False, True]
    tensor = 1e15 * np.array([case["source"]["m"][key] for key in ("xx", "yy", "zz", "yz", "xz", "xy")])
    time = np.linspace(0, 3, 61)
    rate = np.sin(np.pi * time / 3) ** 3
    for index in (3, 2, 1, 0):
        station = StationEpoch("S", *map(float, Frame(0, 0).to_geographic(*case["receivers"][f"S{index + 1}"][:2])))
        step = filter_greens(
            greens, tensor @ greens.read(station, np.array([1]))[0], band_pass, 0, band_pass.sample_count
        )
        pulse = np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(256, band_pass.step), time)) @ rate / rate.sum()
        ours = np.fft.irfft(np.fft.rfft(step, 256) * pulse)[:, : band_pass.sample_count]
        times = band_pass.step * np.arange(band_pass.sample_count)
        theirs = filter_and_resample(
            expected[:, 1 + 3 * index : 4 + 3 * index].T, 0.08, times, band_pass, "velocity", False
        )
        assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)


def test_faults_of_cps_files_are_named(shared, tmp_path):
    def read(pattern="BK.{station}.00.*.{term}", station=CMB):
        provider = Cps(kind="cps", files=tmp_path / pattern, quantity="displacement")
        return provider.open(EVENT, (0.02, 0.05), 150).read(station, np.array([0]))

    for path in (shared / "real/cmt-byron-2019/gil7").glob("BK.CMB.00.12.*"):
        shutil.copyfile(path, tmp_path / path.name)
    assert read().shape == (1, 3, 6, 256)
    with pytest.raises(InputError, match="is for 123 km"):
        read(station=StationEpoch("CMB", 38, -121))
    with pytest.raises(InputError, match="must hold"):
        read("*.{term}")
    whole = obspy.read(tmp_path / "BK.CMB.00.12.0000.RDS")
    whole.slice(endtime=whole[0].stats.starttime + 40).write(str(tmp_path / "BK.CMB.00.12.0000.RDS"), "SAC")
    with pytest.raises(InputError, match="RDS ends at 40 s, sooner than other"):
        read()
    whole.write(str(tmp_path / "BK.CMB.00.12.0000.RDS"), "SAC")
    (tmp_path / "BK.CMB.00.12.0000.TSS").rename(tmp_path / "BK.CMB.00.other.ZSS")
    with pytest.raises(InputError, match="the same term"):
        read()
    (tmp_path / "BK.CMB.00.other.ZSS").unlink()
    with pytest.raises(InputError, match="no TSS for CMB at 12 km"):
        read()


def test_a_layered_model_serves_as_its_file_does(tmp_path):
    pytest.importorskip("pygrt")
    (tmp_path / "model.csv").write_text("5,5,2.9,2.5\n0,6.5,3.7,2.8\n")
    from_file, from_object = (
        Layered(kind="layered", model=model, depths=[8], reach=0)
        for model in (tmp_path / "model.csv", pyfilo.read_model(tmp_path / "model.csv"))
    )
    traces = [
        provider.open(Event(0, 0, 0, 8, 4), (0.02, 0.05), 60).read(StationEpoch("S", 0.1, 0.1), np.array([0]))
        for provider in (from_file, from_object)
    ]
    assert traces[0].any()
    np.testing.assert_array_equal(*traces)
    assert "LayeredModel" in from_object.model_dump(mode="json")["model"]


def test_a_result_stands_for_its_folder(tmp_path):
    class FolderResult(dict):
        def __fspath__(self):
            return str(tmp_path)

    assert GreensType.model_validate({"kind": "store", "path": FolderResult()}).path == tmp_path
