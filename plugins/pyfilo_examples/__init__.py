"""Starter projects with synthetic data."""

from typing import Any

from pyfilo.plugin_api import hookimpl

__all__: list[str] = []


@hookimpl
def pyfilo_examples() -> dict[str, Any]:
    from pyfilo_examples import _starters

    return {
        name: getattr(_starters, name)
        for name in (
            "invert",
            "network",
            "forward",
            "function",
            "orient",
            "rf",
            "kii",
            "hyuganada",
            "seafloor",
            "simulate",
        )
    }
