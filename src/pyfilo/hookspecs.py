"""Every extension point.

A plugin is a module or object with functions of these names, marked with `hookimpl`. Each hook is called once, when
a config or the command line first needs it, and returns a mapping from the names that users type. Import heavy
libraries inside the hook, so that other commands start at once. No two plugins may offer the same name.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from pyfilo.config._loading import Settings
    from pyfilo.config.kinds._config_types import DataType, ForwardType, NoiseType, ParameterisationType, PriorType
    from pyfilo.config.kinds._greens import GreensType
    from pyfilo.runtime._result import Stored

__all__ = [
    "hookimpl",
    "pyfilo_checks",
    "pyfilo_commands",
    "pyfilo_data_types",
    "pyfilo_examples",
    "pyfilo_forward_models",
    "pyfilo_greens_functions",
    "pyfilo_noise_models",
    "pyfilo_parameterisations",
    "pyfilo_priors",
    "pyfilo_results",
]

hookimpl = pluggy.HookimplMarker("pyfilo")
_hookspec = pluggy.HookspecMarker("pyfilo")


@_hookspec
def pyfilo_data_types() -> "Mapping[str, type[DataType]]":  # type: ignore[empty-body]
    """Offer values of ``kind`` for ``[[data]]`` tables."""


@_hookspec
def pyfilo_forward_models() -> "Mapping[str, type[ForwardType]]":  # type: ignore[empty-body]
    """Offer values of ``forward`` for ``[[data]]`` tables, which replace a data type's own forward model."""


@_hookspec
def pyfilo_priors() -> "Mapping[str, type[PriorType]]":  # type: ignore[empty-body]
    """Offer values of ``kind`` for the ``[prior]`` table and for ``[[constraint]]`` tables."""


@_hookspec
def pyfilo_noise_models() -> "Mapping[str, type[NoiseType]]":  # type: ignore[empty-body]
    """Offer values of ``noise`` for ``[[data]]`` tables, which replace Gaussian noise."""


@_hookspec
def pyfilo_parameterisations() -> "Mapping[str, type[ParameterisationType]]":  # type: ignore[empty-body]
    """Offer values of ``kind`` for the ``[parameterisation]`` table of a search."""


@_hookspec
def pyfilo_greens_functions() -> "Mapping[str, type[GreensType]]":  # type: ignore[empty-body]
    """Offer values of ``kind`` for the ``[greens]`` table of a moment tensor inversion."""


@_hookspec
def pyfilo_commands() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Offer commands, as functions that Typer understands. The name "group verb" puts one in a group."""


@_hookspec
def pyfilo_checks() -> "Mapping[str, tuple[type[Settings], Callable[[Any], list[str]]]]":  # type: ignore[empty-body]
    """Offer ``pyfilo check`` a command's schema, and a function that reads its input and describes it in lines."""


@_hookspec
def pyfilo_results() -> "Mapping[str, type[Stored]]":  # type: ignore[empty-body]
    """Offer `pyfilo.load` the classes of a job's results, each under its ``kind``."""


@_hookspec
def pyfilo_examples() -> Mapping[str, Callable[..., Any]]:  # type: ignore[empty-body]
    """Offer starters for ``pyfilo example``: functions that fill an empty folder, given its path.

    The first line of the docstring describes it, and the function returns the command to run there.
    """
