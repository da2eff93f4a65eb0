"""The framework's own jobs."""

from typing import Any

from pyfilo.hookspecs import hookimpl


@hookimpl
def pyfilo_commands() -> dict[str, Any]:
    from pyfilo.cli._commands import COMMANDS

    return COMMANDS


@hookimpl
def pyfilo_checks() -> dict[str, Any]:
    from pyfilo.fdm.plan._settings import SimulateSettings
    from pyfilo.inference.neighbourhood._settings import SearchSettings
    from pyfilo.inference.problem._settings import InvertSettings
    from pyfilo.jobs._check import ChecksSource
    from pyfilo.jobs._search import check_search
    from pyfilo.jobs._simulate import check_simulation
    from pyfilo.jobs.invert._check import check_inversion
    from pyfilo.jobs.prism._job import check_prism
    from pyfilo.jobs.prism._settings import PrismSettings

    return {
        "invert": (InvertSettings, ChecksSource(check_inversion)),
        "simulate": (SimulateSettings, ChecksSource(check_simulation)),
        "search": (SearchSettings, ChecksSource(check_search)),
        "prism": (PrismSettings, ChecksSource(check_prism)),
    }


@hookimpl
def pyfilo_results() -> dict[str, Any]:
    from pyfilo.fdm._simulation import Simulation
    from pyfilo.inference.neighbourhood._ensemble import Ensemble
    from pyfilo.inference.posterior._network import NetworkResult
    from pyfilo.jobs.forward._result import Synthetics
    from pyfilo.jobs.prism._result import Prism

    return {
        "forward": Synthetics,
        "network": NetworkResult,
        "prism": Prism,
        "search": Ensemble,
        "simulation": Simulation,
    }
