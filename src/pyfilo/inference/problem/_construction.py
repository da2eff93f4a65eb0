"""From a config's table to the part that a plugin builds, and back to plain values."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from pyfilo._errors import InputError, PluginError, PyfiloError
from pyfilo.config._loading import Config
from pyfilo.config._registry import Registry, code_digest, describe, with_local


def registry_of(config: Config, plugins: Sequence[Any]) -> tuple[Registry, Any]:
    """Return the installed plugins with a config's own, and the latter as plain values."""
    located = [config.folder.absolute() / one if isinstance(one, str | Path) else one for one in plugins]
    with blaming(config, "the plugin", "plugins"):
        return with_local(located), plain(located)


@contextmanager
def blaming(config: Config, what: str, *keys: str | int) -> Iterator[None]:
    """Say where in the config a fault lies, and whose code raised anything unexpected."""
    try:
        yield
    except InputError as error:
        raise config.error(str(error), *keys) from None
    except PyfiloError:
        raise
    except Exception as error:
        raise PluginError(str(config.error(f"{what} raised {describe(error)}", *keys))) from error


def build_part(registry: Registry, hook: str, config: Config, *arguments: Any) -> tuple[Any, dict[str, Any]]:
    settings, plugin = validated(registry, hook, config)
    with blaming(config, f"the plugin {plugin}"):
        return settings.build(*arguments), plain(settings)


def validated(registry: Registry, hook: str, config: Config) -> tuple[Any, str]:
    if not isinstance(config.table.get("kind"), str):
        raise config.error(f"this key is required; choose from {', '.join(registry.offers(hook))}", "kind")
    with blaming(config, "its hook", "kind"):
        offer = registry.find(hook, config.table["kind"])
    try:
        return config.validate(offer.value), offer.plugin
    except PyfiloError:
        raise
    except Exception as error:
        raise PluginError(f"the plugin {offer.plugin} raised {describe(error)}") from error


def plain(value: Any) -> Any:
    """Return settings as JSON holds them. Code is named, with a digest so that a change to it shows."""
    if isinstance(value, BaseModel):
        return {name: plain(item) for name, item in value}
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        is_code = value.suffix == ".py" and value.is_file()
        return {"file": str(value), "code": code_digest(value)} if is_code else str(value)
    if value is None or isinstance(value, str | int | float | np.number):
        return value.item() if isinstance(value, np.number) else value
    return _code(value)


def _code(value: Callable[..., Any]) -> dict[str, str]:
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__qualname__)
    code = getattr(value, "__code__", None)
    source = getattr(value, "__globals__", {}).get("__file__", "")
    if str(getattr(value, "__module__", "")).startswith("_pyfilo_local") and Path(source).is_file():
        return {"name": name, "file": source, "code": code_digest(Path(source))}
    constants = [one for one in code.co_consts if isinstance(one, int | float | str)] if code else []
    return {"name": name, "code": _digest(code.co_code + repr(constants).encode()) if code else ""}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
