"""Starter projects with synthetic data."""

from typing import Any

from pyfilo.plugin_api import hookimpl

__all__: list[str] = []


@hookimpl
def pyfilo_examples() -> dict[str, Any]:
    from pyfilo_examples import _margin, _nankai, _starters, _tremor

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
    } | {"margin": _margin.margin, "nankai-cmt": _nankai.nankai_cmt, "tremor": _tremor.tremor}
