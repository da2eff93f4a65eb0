"""The examples of objects in a config, and of synthetics that draw themselves, run as printed."""

from test_manual import blocks, run_script


def test_objects_in_a_config(tmp_path):
    assert "in memory" in run_script(tmp_path, blocks("config.md", "python")[0])


def test_synthetics_draw_themselves(tmp_path):
    code = "".join(blocks("forward.md", "python")[:2]) + "print([len(ax.lines) for ax in (left, middle, right)])"
    assert run_script(tmp_path, code).endswith("[1, 2, 1]\n")
