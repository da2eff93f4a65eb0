"""The curves of Geopsy, Dinver and swprepost."""

import io
import tarfile

import numpy as np
import pytest

import pyfilo
from pyfilo.plugin_api import Site, load_data

FREQUENCY, VELOCITY = np.array([4.0, 7.0, 12.0]), np.array([420.0, 330.0, 260.0])


def rows(*columns, separator=" "):
    return "".join(separator.join(f"{value:.9g}" for value in row) + "\n" for row in zip(*columns, strict=True))


def load(path, text=None, **keys):
    if text is not None:
        path.write_text(text)
    return load_data({"kind": "dispersion", "file": path, **keys}, Site(0, 0.1))[0]


def assert_is_the_curve(data, wave="rayleigh", mode=0):
    assert (data.x.tolist(), data.details["wave"], data.details["mode"]) == (FREQUENCY.tolist(), wave, mode)
    assert data.observed == pytest.approx(VELOCITY / 1000)
    assert data.errors is None or data.errors == pytest.approx(0.05 * VELOCITY / 1000, rel=1e-3)


@pytest.mark.parametrize("scatter", [0.05 / VELOCITY, np.full(3, np.exp(0.05))], ids=["version 2", "version 3"])
def test_geopsys_text(tmp_path, scatter):
    table = rows(FREQUENCY, 1 / VELOCITY, scatter, np.ones(3))
    header = "# Curve name:site\n# | Frequency (Hz) | Slowness (s/m) | Stddev (s/m) | Weight | \n"
    assert_is_the_curve(load(tmp_path / "a.txt", header + table))
    data = load(tmp_path / "a.txt", table, columns=["frequency", "slowness", "sigma", "skip"])
    assert_is_the_curve(data)
    assert data.errors is not None


def test_swpreposts_csv_states_its_wave_and_mode(tmp_path):
    header = "#swprepost v2.0.0,,\n#1 potential descriptions:,,\n#love 1,,\n"
    header += "#Frequency (Hz),Velocity (m/s),Velocity Standard Deviation (m/s)\n"
    data = load(tmp_path / "a.csv", header + rows(FREQUENCY, VELOCITY, 0.05 * VELOCITY, separator=","))
    assert_is_the_curve(data, "love", 1)
    assert data.errors is not None
    with pytest.raises(pyfilo.InputError, match="has no rayleigh mode 0, but holds love mode 1"):
        load(tmp_path / "a.csv", wave="rayleigh")


def test_gpdcs_modes_are_kept_apart(tmp_path):
    text = "# 2 Love dispersion mode(s)\n# CPU Time = 0 ms\n# Mode 0\n" + rows(FREQUENCY, 2 / VELOCITY)
    text += "# Mode 1\n" + rows(FREQUENCY, 1 / VELOCITY)
    data = load(tmp_path / "a.txt", text, mode=1)
    assert_is_the_curve(data, "love", 1)
    assert "3 rows of other waves, modes or quantities were left out" in data.notes
    with pytest.raises(pyfilo.InputError, match="holds love mode 0, love mode 1; set wave and mode"):
        load(tmp_path / "a.txt")


def target_bytes():
    points = [(*point, "true") for point in zip(FREQUENCY, 1 / VELOCITY, strict=True)] + [(20, 1, "false")]
    point = "<x>{}</x><mean>{}</mean><stddev>1.05127</stddev><valid>{}</valid>"
    xml = "<Dinver><TargetList><DispersionTarget type='dispersion'><ModalCurve><Mode><slowness>Phase</slowness>"
    xml += "<polarization>Love</polarization><index>1</index></Mode>"
    xml += "".join(f"<RealStatisticalPoint>{point.format(*values)}</RealStatisticalPoint>" for values in points)
    contents = f"{xml}</ModalCurve></DispersionTarget></TargetList></Dinver>".encode("utf-16")
    packed, member = io.BytesIO(), tarfile.TarInfo("contents.xml")
    member.size = len(contents)
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(contents))
    return packed.getvalue()


def test_dinvers_target(tmp_path):
    (tmp_path / "a.target").write_bytes(target_bytes())
    assert_is_the_curve(load(tmp_path / "a.target"), "love", 1)
    (tmp_path / "a.target").write_bytes(target_bytes()[:200])
    with pytest.raises(pyfilo.InputError, match=r"a\.target is no target of Dinver"):
        load(tmp_path / "a.target")
