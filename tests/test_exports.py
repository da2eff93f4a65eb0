"""The packages' lazy exports."""

import importlib
import inspect
import pickle

import cloudpickle
import pytest

SUBJECTS = ["records", "source", "plot", "config", "runtime", "plugin_api"]
PACKAGES = ["pyfilo", *(f"pyfilo.{name}" for name in SUBJECTS), "pyfilo_rf", "pyfilo_hk", "pyfilo_dc", "pyfilo_cmt"]


@pytest.mark.parametrize("name", PACKAGES)
def test_a_function_that_refers_to_a_package_can_be_sent_to_a_worker(name):
    package = importlib.import_module(name)
    assert pickle.loads(cloudpickle.dumps(lambda: package))() is package


@pytest.mark.parametrize("name", ["pyfilo_dc.noise", "pyfilo_dc.seafloor", "pyfilo_cmt.greens", "pyfilo_envelope.stf"])
def test_a_folder_does_not_hide_the_function_of_its_name(name):
    package, function = name.split(".")
    importlib.import_module(name)
    assert inspect.isfunction(getattr(importlib.import_module(package), function))
