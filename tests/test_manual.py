"""The manual's code runs as printed."""

import contextlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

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


def test_notebooks(tmp_path):
    assert "RJOB" in run_script(tmp_path, blocks("notebooks.md", "python")[0])


def test_records(tmp_path):
    peak, unit, warnings = run_script(tmp_path, blocks("records.md", "python")[0]).split()
    assert (1e-7 < float(peak) < 1e-5, unit, warnings) == (True, "m/s", "[]")


def test_a_simulation_and_a_prism(tmp_path):
    assert "6 Trace(s)" in run_script(tmp_path, blocks("simulation.md", "python")[0])
    assert run_script(tmp_path, blocks("earth-models.md", "python")[0]).split()[0] == "[0.56"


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
    from pyfilo.config._registry import installed
    from pyfilo.inference.problem import _settings

    schemas = [_settings.ModelSettings, _settings.SamplerSettings, _settings.HalfSpace]
    for hook in ("pyfilo_data_types", "pyfilo_priors"):
        schemas += [offers[0].value for offers in installed().offers(hook).values()]
    text = (DOCS / "config.md").read_text()
    assert [key for schema in schemas for key in schema.model_fields if f"`{key}`" not in text] == []


def test_every_key_of_a_search_is_in_its_page():
    from pyfilo.inference.neighbourhood import _settings as s
    from pyfilo_hk.search._layers import LayerSettings

    text = (DOCS / "layers.md").read_text()
    schemas = [s.SearchSchedule, s.PhaseSettings, s.CommonModelSettings, LayerSettings]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == []


def test_every_processing_key_is_in_its_page():
    from pyfilo_rf.orientation._settings import RayleighSettings
    from pyfilo_rf.pipeline import _settings as s

    text = (DOCS / "receiver-functions.md").read_text()
    schemas = [s.TeleseismicInput, s.EventSelectionSettings, s.ReverberationSettings, s.MultichannelSettings]
    schemas += [s.DeconvolutionSettings, s.StackingSettings, RayleighSettings]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == ["multichannel"]


def test_every_key_of_noise_is_in_its_page():
    from pyfilo_dc.noise import _settings as s

    text = (DOCS / "noise.md").read_text()
    schemas = [s.ArrayInput, s.CorrelationSettings, s.ClockSettings, s.PickingSettings]
    assert [key for one in schemas for key in one.model_fields if f"`{key}`" not in text] == []


def test_every_key_of_a_simulation_is_in_its_page():
    from pyfilo.fdm.plan import _settings as s

    text = (DOCS / "simulation.md").read_text()
    schemas = [one for name, one in vars(s).items() if name.endswith("Settings") and one.__module__ == s.__name__]
    keys = {key for one in schemas for key in one.model_fields} - set(s.SimulateSettings.model_fields)
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_the_list_of_keys_is_that_of_the_schemas():
    assert runpy.run_path(str(DOCS.parent / "tools/list_keys.py"))["page"]() + "\n" == (DOCS / "keys.md").read_text()


def test_every_link_leads_somewhere_and_every_page_is_listed():
    readme = DOCS.parent / "README.md"
    for page in (readme, *DOCS.glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
    assert [page.name for page in DOCS.glob("*.md") if f"docs/{page.name}" not in readme.read_text()] == []


@pytest.mark.parametrize("page", sorted(one.name for one in DOCS.glob("*.md")))
def test_every_command_and_flag_that_a_page_shows_exists(page):
    from typer.main import get_command

    from pyfilo.cli._main import _application
    from pyfilo.config._registry import installed

    top = get_command(_application(installed()))
    for line in re.findall(r"\bpyfilo ([a-z][^#&\n]*)", "".join(blocks(page, "sh"))):
        words = line.split()
        command = top.commands[words[0]]
        command = command.commands[words[1]] if hasattr(command, "commands") else command
        assert {one for one in words if re.match("--?[a-z]", one)} <= {
            flag for one in command.params for flag in one.opts
        }
        assert words[0] != "example" or words[1] in installed().offers("pyfilo_examples")
