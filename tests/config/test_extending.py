import os
import sys

import numpy as np
import pytest

import pyfilo
from commands import edit, pyfilo_command, shorten
from problems import borehole
from pyfilo import testing

LOCAL_PLUGIN = """
import numpy as np
from pyfilo.plugin_api import DataSet, DataType, Unknown, hookimpl

class Top:
    unknowns = [Unknown("anisotropy", -0.2, 0.2, per_layer=True)]
    def __call__(self, batch):
        return np.column_stack([batch.vs[:, 0], batch.vs[:, 0] * (1 + batch["anisotropy"][:, 0])])

class Shear(DataType):
    vertical: float
    horizontal: float
    def load(self, site):
        observed = [self.vertical, self.horizontal]
        return DataSet(name="<b>shear</b> $", x=[0, 90], observed=observed, forward=Top(), x_label="Angle (°)")

@hookimpl
def pyfilo_data_types():
    return {"shear": Shear}
"""


def with_forward(function, **table):
    config = borehole(iterations=600, ladders=1)
    config["data"][0] |= {"forward": {"function": function, **table}}
    return config


def test_a_local_plugin_adds_data_and_an_unknown_and_appears_in_the_report(tmp_path):
    (tmp_path / "shear.py").write_text(LOCAL_PLUGIN)
    table = {"kind": "shear", "vertical": 1.0, "horizontal": 1.1, "sigma": 0.01}
    config = borehole(iterations=3000) | {"plugins": [tmp_path / "shear.py"], "data": [table]}
    posterior = pyfilo.invert(config, tmp_path / "out", workers=2)
    assert np.median(posterior.values("anisotropy", [1.0])) == pytest.approx(0.1, abs=0.01)
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;shear" in page
    assert "<b>shear" not in page
    with pytest.raises(pyfilo.InputError, match="did you mean 'vertical'"):
        pyfilo.check(config | {"data": [table | {"vertcal": 1}]})


def test_a_function_of_one_model_equals_its_batch_form_on_workers():
    def of_model(model, x, gain):
        return gain * model.vs[np.searchsorted(model.top_depth, x, "right") - 1]

    def of_batch(batch, x, gain):
        return gain[:, None] * np.take_along_axis(batch.vs, (batch.top_depth[:, :, None] <= x).sum(axis=1) - 1, axis=1)

    unknowns = {"gain": [0.9, 1.1]}
    first = pyfilo.invert(with_forward(of_model, unknowns=unknowns), workers=2)
    assert first.samples.identical(
        pyfilo.invert(with_forward(of_batch, unknowns=unknowns, batch=True), workers=1).samples
    )
    assert first.samples["gain"].std() > 0


def test_no_answer_rejects_the_model():
    posterior = pyfilo.invert(with_forward(lambda model, x: None if model.vs[0] < 2 else 0 * x), workers=1)
    assert posterior.values("vs", [1]).min() >= 2


@pytest.mark.parametrize(
    ("function", "table", "message"),
    [
        (lambda model, x: 1 / 0, {}, r"forward model of curve raised ZeroDivisionError.*test_extending\.py"),
        (lambda model, x: sys.exit(0), {}, "raised SystemExit"),
        (lambda model, x: x[:3], {}, "must return 12 real numbers"),
        (lambda batch, x: x, {"batch": True}, r"shape \(12,\), not real numbers of shape"),
        (lambda batch, x: batch.vs.fill(0), {"batch": True}, "read-only"),
    ],
)
def test_a_faulty_function_is_named(function, table, message):
    with pytest.raises(pyfilo.PluginError, match=message):
        pyfilo.invert(with_forward(function, **table), workers=1)


def test_a_worker_that_dies_is_reported():
    with pytest.raises(pyfilo.PluginError, match="a worker died"):
        pyfilo.invert(with_forward(lambda model, x: os._exit(3)), workers=2)


def counting(batch, calls=[]):  # noqa: B006
    calls.append(1)
    return batch.vs[:, :2] + len(calls)


@pytest.mark.parametrize(
    ("forward", "message"),
    [
        (lambda batch: batch.vs[:, 0], "shape"),
        (counting, "not pure"),
        (lambda batch: batch.vs[:, :2] - batch.vs.mean(), "alone"),
        (lambda batch: np.where(batch.vs[:, :2] > 2, np.inf, 1), "infinity"),
        (lambda batch: batch.vs[:, :2] * np.nan, "no model"),
        (lambda batch: [model.vs[[0, 2]] for model in batch], "IndexError"),
    ],
)
def test_the_contract_check_finds_each_breach(forward, message):
    with pytest.raises(pyfilo.PluginError, match=message):
        testing.check_forward(forward, 2)


def install(folder, name, source):
    (folder / f"{name}.py").write_text(source)
    (folder / f"{name}-1.dist-info").mkdir()
    (folder / f"{name}-1.dist-info/METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
    (folder / f"{name}-1.dist-info/entry_points.txt").write_text(f"[pyfilo]\n{name} = {name}\n")


def test_broken_plugins_are_named_and_the_rest_work(tmp_path, station):
    hook = "from pyfilo.plugin_api import hookimpl\n@hookimpl\n"
    install(tmp_path, "absent", "import no_such_library")
    install(tmp_path, "raises", hook + "def pyfilo_data_types(): raise KeyError('oops')")
    install(tmp_path, "misspelt", hook + "def pyfilo_data_type(): return {}")
    install(tmp_path, "odd", hook + "def pyfilo_commands(): return {'odd': 3}")
    install(tmp_path, "greets", hook + "def pyfilo_commands(): return {'greet': lambda name: print('hello', name)}")
    environment = {"PYTHONPATH": os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))}
    listing = pyfilo_command("plugins", environment=environment).stdout
    assert all(f"{name}: failed to load" in listing for name in ("absent", "raises", "misspelt", "odd"))
    assert pyfilo_command("greet", "sea", environment=environment).stdout == "hello sea\n"
    assert pyfilo_command("check", station, environment=environment).returncode == 0
    edit(station, '"dispersion"', '"tilt"')
    assert "oops" in pyfilo_command("check", station, environment=environment).stderr


def test_the_function_starter_runs(tmp_path):
    pyfilo.example("function", tmp_path)
    edit(tmp_path / "function.toml", "burn_in = 2000", "burn_in = 300")
    posterior = pyfilo.invert(shorten(tmp_path / "function.toml", 1000), workers=2)
    assert posterior.measure("average", (2, 2.5))["median"] == pytest.approx(0.55, abs=0.1)
