"""Building a plugin's part of a problem from its table in a config, and calling it safely."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyfilo._errors import InputError, PluginError, PyfiloError
from pyfilo._types import Floats
from pyfilo.config._loading import Config
from pyfilo.config._registry import Registry, describe, with_local
from pyfilo.inference.problem._plain_values import as_plain_values


def load_registry(config: Config, plugins: Sequence[Any]) -> tuple[Registry, Any]:
    """Return the registry of the installed plugins and the config's `plugins`, and the latter as plain values."""
    folder = config.folder.absolute()
    local_plugins = [folder / plugin if isinstance(plugin, str | Path) else plugin for plugin in plugins]
    with config_error_context(config, "the plugin", "plugins"):
        return with_local(local_plugins), as_plain_values(local_plugins)


@contextmanager
def config_error_context(config: Config, source: str, *keys: str | int) -> Iterator[None]:
    """Add the config's file, line and `keys` to an error, and name `source` as having raised an unexpected one."""
    try:
        yield
    except InputError as error:
        raise config.error(str(error), *keys) from None
    except PyfiloError:
        raise
    except Exception as error:
        raise PluginError(str(config.error(f"{source} raised {describe(error)}", *keys))) from error


def build_part(registry: Registry, hook: str, config: Config, *arguments: Any) -> tuple[Any, dict[str, Any]]:
    """Return what the table's kind builds from `arguments`, and the table with its defaults filled in."""
    settings, plugin = validate_kind(registry, hook, config)
    with config_error_context(config, f"the plugin {plugin}"):
        return settings.build(*arguments), as_plain_values(settings)


def validate_kind(registry: Registry, hook: str, config: Config) -> tuple[Any, str]:
    """Return the table as the settings class that `hook` offers for its kind, and the name of that plugin."""
    if not isinstance(config.table.get("kind"), str):
        raise config.error(f"this key is required; choose from {', '.join(registry.offers(hook))}", "kind")
    with config_error_context(config, "its hook", "kind"):
        offer = registry.find(hook, config.table["kind"])
    try:
        return config.validate(offer.value), offer.plugin
    except PyfiloError:
        raise
    except Exception as error:
        raise PluginError(f"the plugin {offer.plugin} raised {describe(error)}") from error


def checked_call(name: str, shape: tuple[int, ...], function: Callable[..., Any], *arguments: Any) -> Floats:
    """Call a plugin's function, and name it if it raises or returns anything but real numbers of this shape."""
    try:
        result = function(*arguments)
    except (Exception, SystemExit) as error:
        raise PluginError(f"{name} raised {describe(error)}") from error
    if type(result) is not np.ndarray:
        result = np.ma.filled(result, np.nan) if np.ma.isMA(result) else np.asarray(result)
    if result.shape != shape or result.dtype.kind not in "fiu":
        raise PluginError(f"{name} returned {result.dtype} of shape {result.shape}, not real numbers of shape {shape}")
    return result
