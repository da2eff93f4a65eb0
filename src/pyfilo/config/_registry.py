"""The installed plugins, and what each offers."""

import functools
import hashlib
import importlib.util
import re
import sys
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from pyfilo import hookspecs
from pyfilo._errors import InputError, PluginError

FRAMEWORK = "pyfilo"
"""The plugin through which the framework offers its own commands, checks and results."""
HOOKS = {
    "pyfilo_data_types": "data type",
    "pyfilo_forward_models": "forward model",
    "pyfilo_priors": "prior",
    "pyfilo_noise_models": "noise model",
    "pyfilo_parameterisations": "parameterisation",
    "pyfilo_greens_functions": "provider of Green's functions",
    "pyfilo_commands": "command",
    "pyfilo_checks": "check",
    "pyfilo_results": "result",
    "pyfilo_examples": "example",
}


@dataclass(frozen=True)
class Offer:
    plugin: str
    value: Any


class _PluginManager(pluggy.PluginManager):
    def parse_hookimpl_opts(self, plugin: Any, name: str) -> Any:
        """Pass over a module's lazy exports, since looking at one would import it."""
        if isinstance(plugin, ModuleType) and name not in vars(plugin) and name not in HOOKS:
            return None
        return super().parse_hookimpl_opts(plugin, name)


class Registry:
    """Plugins by name. One that fails is remembered in `failures`, and the rest go on working."""

    def __init__(self, plugins: Mapping[str, object], failures: Mapping[str, str]) -> None:
        self.failures = dict(failures)
        self.plugins: dict[str, object] = {}
        self._manager = _PluginManager("pyfilo")
        self._manager.add_hookspecs(hookspecs)
        self._offers: dict[str, dict[str, list[Offer]]] = {}
        for name, plugin in plugins.items():
            try:
                self._manager.register(plugin, name)
                self._manager.check_pending()
                self.plugins[name] = plugin
            except Exception as error:
                self._manager.unregister(name=name)
                self.failures[name] = str(error).split("\n")[0]

    def including(self, plugins: Mapping[str, object]) -> "Registry":
        """Return a registry with these plugins too. The user asked for them, so a fault in one is an error."""
        registry = Registry(self.plugins | dict(plugins), self.failures)
        for hook in HOOKS if plugins else ():
            registry.offers(hook)
        for name in plugins.keys() & registry.failures.keys():
            raise PluginError(f"the plugin {name} cannot be used: {registry.failures[name]}")
        return registry

    def offers(self, hook: str) -> dict[str, list[Offer]]:
        if hook not in self._offers:
            by_name: dict[str, list[Offer]] = {}
            for implementation in getattr(self._manager.hook, hook).get_hookimpls():
                try:
                    for name, value in implementation.function().items():
                        by_name.setdefault(name, []).append(Offer(implementation.plugin_name, value))
                except Exception as error:
                    self.failures[implementation.plugin_name] = f"{hook}: {describe(error)}"
            for name, offers in by_name.items():
                if built_in := [offer for offer in offers if offer.plugin == FRAMEWORK]:
                    by_name[name] = built_in
                    for offer in offers:
                        if offer.plugin != FRAMEWORK:
                            self.failures[offer.plugin] = f"the {HOOKS[hook]} {name}: that name is taken"
            self._offers[hook] = dict(sorted(by_name.items()))
        return self._offers[hook]

    def find(self, hook: str, name: str) -> Offer:
        """Return the one offer of this name."""
        from pyfilo.io._text import nearest_name

        offers = self.offers(hook)
        if name not in offers:
            cure = nearest_name(name, offers) if offers else "no plugin offers any"
            broken = "".join(f" The plugin {plugin} failed to load: {why}." for plugin, why in self.failures.items())
            raise InputError(f"there is no {HOOKS[hook]} {name!r}; {cure}{broken}")
        if len(offers[name]) > 1:
            plugins = " and ".join(offer.plugin for offer in offers[name])
            raise PluginError(f"the plugins {plugins} each offer the {HOOKS[hook]} {name!r}; rename or remove one")
        return offers[name][0]


@functools.cache
def installed() -> Registry:
    """Return the plugins of the entry-point group "pyfilo"."""
    plugins, failures = {}, {}
    for entry in sorted(entry_points(group="pyfilo"), key=lambda entry: entry.name):
        try:
            plugins[entry.name] = entry.load()
        except (Exception, SystemExit) as error:
            failures[entry.name] = describe(error)
    return Registry(plugins, failures)


def with_local(plugins: Iterable[object]) -> Registry:
    """Return the installed plugins and these: paths of Python files, or objects."""
    loaded = [load_file(plugin) if isinstance(plugin, Path) else plugin for plugin in plugins]
    names = [getattr(plugin, "__file__", None) or getattr(plugin, "__name__", repr(plugin)) for plugin in loaded]
    return installed().including(dict(zip(map(str, names), loaded, strict=True)))


def load_file(path: Path) -> ModuleType:
    """Import a user's Python file. It can import its neighbours, and it travels to workers with what uses it."""
    import cloudpickle

    from pyfilo._limits import MAX_TEXT_BYTES
    from pyfilo.io._text import read_bytes

    digest = hashlib.sha256(bytes(path) + read_bytes(path, MAX_TEXT_BYTES)).hexdigest()
    name = f"_pyfilo_local_{digest[:16]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise InputError(f"{path} is not a Python file; its name must end in .py")
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise PluginError(f"{path} failed to import: {describe(error)}") from error
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]


def code_digest(path: Path) -> str:
    """Return a digest of a Python file, and of the files beside it that it imports, compiled ones included."""
    files, digest = [path], hashlib.sha256()
    for file in files:
        digest.update(content := file.read_bytes())
        statements = re.findall(
            rb"^\s*(?:from|import)\s+([\w, ]+)", content if file.suffix == ".py" else b"", re.MULTILINE
        )
        for name in sorted(set(re.findall(r"\w+", b" ".join(statements).decode()))):
            neighbours = [*path.parent.glob(f"{name}.py"), *sorted(path.parent.glob(f"{name}.*so"))]
            files += [neighbour for neighbour in neighbours if neighbour not in files]
    return digest.hexdigest()[:16]


def describe(error: BaseException) -> str:
    """Return an exception on one line, with the last place in it that is not a library's."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    package = str(Path(__file__).parents[1]) + "/"
    outside = [frame for frame in frames if not frame.filename.startswith((package, "<frozen"))]
    outside = [frame for frame in outside if "site-packages" not in frame.filename] or outside
    place = f" ({Path(outside[-1].filename).name}, line {outside[-1].lineno})" if outside else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
