"""The manual's code runs as printed."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import pyfilo
from problems import borehole

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def run_script(folder, code):
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, check=True, capture_output=True, text=True).stdout


def test_forward_models(tmp_path):
    assert "nan" not in run_script(tmp_path, blocks("forward.md", "python")[0])


def test_a_function_in_a_script_with_no_main_guard(tmp_path):
    code = blocks("plugins.md", "python")[0] + "print(posterior.profile([0.2]).vs_median_km_s.item())"
    assert 0.4 < float(run_script(tmp_path, code)) < 0.6


def test_a_routine_with_common_blocks_on_two_workers(tmp_path):
    (tmp_path / "legacy.f").write_text(blocks("plugins.md", "fortran")[0])
    (tmp_path / "wrapper.py").write_text(blocks("plugins.md", "python")[1])
    command = [sys.executable, *blocks("plugins.md", "sh")[0].split()[1:]]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    data = {"kind": "curve", "observed": [3.0], "sigma": 0.03, "forward": f"{tmp_path}/wrapper.py:total_time"}
    posterior = pyfilo.invert(borehole(iterations=1500) | {"data": [data]}, tmp_path / "out", workers=2)
    times = [np.sum(model.thickness / model.vs) for model in posterior.models()]
    np.testing.assert_allclose([np.mean(times), np.std(times)], [3, 0.03], atol=0.01)


def test_reading_results(tmp_path):
    for folder in ("out", "out_other_azimuth"):
        pyfilo.invert(borehole(iterations=700), tmp_path / folder, workers=1)
    run_script(tmp_path, "import pyfilo\n" + blocks("results.md", "python")[0])
    with contextlib.chdir(tmp_path):
        assert pyfilo.load("pooled").summary["pooled"] == 2


def test_every_config_key_is_in_the_reference():
    from pyfilo._registry import installed
    from pyfilo.inference import _settings

    schemas = [_settings.ModelSettings, _settings.SamplerSettings, _settings.HalfSpace]
    for hook in ("pyfilo_data_types", "pyfilo_priors"):
        schemas += [offers[0].value for offers in installed().offers(hook).values()]
    text = (DOCS / "config.md").read_text()
    assert [key for schema in schemas for key in schema.model_fields if f"`{key}`" not in text] == []


def test_every_key_of_a_search_is_in_its_page():
    from pyfilo.neighbourhood import _settings as s
    from pyfilo_hk._layers import Layer

    text = (DOCS / "layers.md").read_text()
    schemas = [s.Schedule, s.Phase, s.Surroundings, Layer]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == []


def test_every_processing_key_is_in_its_page():
    from pyfilo_rf import _settings as s

    text = (DOCS / "receiver-functions.md").read_text()
    schemas = [s.TeleseismicInput, s.Selection, s.Water, s.Multichannel, s.Deconvolution, s.Stack, s.Rayleigh]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == ["multichannel"]


def test_every_key_of_noise_is_in_its_page():
    from pyfilo_dc import _settings as s

    text = (DOCS / "noise.md").read_text()
    schemas = [s.ArrayInput, s.Correlation, s.Clock, s.Picking]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == []


def test_every_key_of_a_simulation_is_in_its_page():
    from pyfilo.fdm import _settings as s

    text = (DOCS / "simulation.md").read_text()
    schemas = [one for name, one in vars(s).items() if name.endswith("Settings") and one.__module__ == s.__name__]
    keys = {key for one in schemas for key in one.model_fields} - set(s.SimulateSettings.model_fields)
    assert [key for key in keys if f"`{key}`" not in text] == []
