"""The reference cases, run from OpenSWPC's own inputs."""

import shutil
from pathlib import Path

import pytest

from pyfilo.plugin_api import read_waveform
from pyfilo_legacy._commands import swpc_3d
from solver_cases import describe, misfits, table

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", ["case1_layer_elastic", "case2_layer_q", "case3_ocean_flat"])
def test_the_drop_in_matches_wavenumber_integration(shared, tmp_path, monkeypatch, name):
    for file in (shared / "reference/fdm" / name / "openswpc").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    monkeypatch.chdir(tmp_path)
    swpc_3d(Path("input.inf"))
    case = describe(shared, name)
    found = [
        [1e-9 * read_waveform(Path(f"out/wav/run.3d.{station}.V{axis}.sac")).samples for axis in "xyz"]
        for station in case["receivers"]
    ]
    errors = misfits(found, table(shared, name), case["dt_s"], case["lowpass_hz"])
    print(f"{name}: misfits of {errors.round(2)} %")
    assert errors.max() < 3
