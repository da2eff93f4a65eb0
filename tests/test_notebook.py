"""The manual's notebook, and what only a real kernel can show."""

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

from folders import ROOT

F012_CHECKS = """
stack = greens.stacks.select(component="R")[0]
assert isinstance(greens.stacks, obspy.Stream) and greens["kept"] > 20
assert abs(greens["water_delay_s"] - 3.9) < 0.1
assert abs(stack.times()[stack.data.argmin()] + stack.stats.sac.b - 3.4) < 0.1  # as MC3deconv and a water level find
assert 0.6 < sediment["thickness_km"] < 1.0
assert not short.summary["converged"]
"""
SNU_CHECKS = """
assert snu.summary["converged"]
assert 28 < snu.summary["measures"]["vs_largest_increase_15_to_60_km"]["median"] < 32
"""
IN_A_CELL = """

import numpy as np, matplotlib as mpl, matplotlib.pyplot as plt, pyfilo

plt.close(plt.figure())
settings = dict(mpl.rcParams)

def travel_time(model, x):
    assert isinstance(model, pyfilo.LayeredModel)  # so the package itself goes to the workers too
    return [np.sum(model.thickness / model.vs)]

data = {"kind": "curve", "observed": [3.0], "sigma": 0.03, "forward": travel_time}
prior = {"kind": "absolute", "layers": [1, 3], "vs": [0.2, 1.0]}
config = {"model": {"max_depth": 1.5}, "prior": prior, "data": [data], "sampler": {"iterations": 1000, "chains": 4}}
posterior = pyfilo.invert(config, workers=2)
assert abs(np.mean([travel_time(model, None) for model in posterior.models()]) - 3) < 0.01
posterior.plot_profile()
assert dict(mpl.rcParams) == settings
"""


class RecordingClient(NotebookClient):
    """Keeps every update of a display, of which the finished notebook has only the last."""

    updates = ""

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] in ("display_data", "update_display_data"):
            self.updates += msg["content"]["data"].get("text/html", "")
        return super().process_message(msg, cell, cell_index)


@pytest.fixture
def execute(tmp_path, monkeypatch):
    """Run cells in an empty folder, and require that it stays empty and that nothing is printed."""
    monkeypatch.delenv("MPLBACKEND", raising=False)

    def run(cells):
        client = RecordingClient(new_notebook(cells=cells), timeout=900, resources={"metadata": {"path": tmp_path}})
        outputs = [output for cell in client.execute().cells for output in cell.get("outputs", [])]
        assert list(tmp_path.iterdir()) == []
        assert [output.text for output in outputs if output.output_type == "stream"] == []
        return client, outputs

    return run


@pytest.mark.parametrize(
    ("heading", "checks", "figures"), [("ocean", F012_CHECKS, 2), ("land", SNU_CHECKS, 1)], ids=["F012", "SNU"]
)
def test_real_records_from_a_stream_to_a_posterior(heading, checks, figures, shared, execute, monkeypatch):
    monkeypatch.setenv("PYFILO_DATA", str(shared / "real"))
    cells = nbformat.read(ROOT / "docs/stream-to-posterior.ipynb", 4).cells
    land = next(index for index, cell in enumerate(cells) if cell.source.startswith("## A land station"))
    part = cells[:land] if heading == "ocean" else cells[:2] + cells[land:]
    client, outputs = execute([*part, new_code_cell(checks)])
    assert sum("image/png" in output.get("data", {}) for output in outputs) == figures
    assert all("plot_" in output.data["text/html"] for output in outputs if output.output_type == "execute_result")
    assert "<progress" in client.updates


def test_a_function_from_a_cell_runs_on_two_workers_with_progress(execute):
    client, outputs = execute([new_code_cell(IN_A_CELL)])
    assert "<progress" in client.updates
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
