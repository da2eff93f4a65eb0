"""Exports that are imported when first used, so that the command line and workers start at once."""

import ast
import importlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any


class _Package(ModuleType):
    """A package in which a folder may share its name with an export, as ``noise/`` does with ``noise()``."""

    def __setattr__(self, name: str, value: Any) -> None:
        # Python binds a subpackage in its parent on import, which would hide the function.
        hides_export = isinstance(value, ModuleType) and name in vars(self)["__all__"]
        if not hides_export:
            super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Travel to a worker by name, as a plain module does with a user's function that refers to it."""
        return importlib.import_module, (self.__name__,)


def lazy_exports(
    package: str, sources: dict[str, list[str]] | None = None
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return a module's ``__getattr__`` and ``__dir__``, which import each export when it is first used.

    Parameters
    ----------
    package : str
        The module's ``__name__``.
    sources : dict, optional
        The names that it takes from each other module. By default they are the imports of the form
        ``from module import name as name`` under its ``if TYPE_CHECKING:``, and they become its ``__all__``.
        Type checkers and editors read the same lines, so each export is listed once.
    """
    module = sys.modules[package]
    if sources is None:
        homes = _declared_exports(Path(str(module.__file__)))
        vars(module)["__all__"] = sorted(name for name in homes if not name.startswith("_"))
        module.__class__ = _Package
    else:
        homes = {name: source for source, names in sources.items() for name in names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:  # one of its own subpackages
            vars(module)[name] = importlib.import_module(f"{package}.{name}")
        else:
            vars(module)[name] = getattr(importlib.import_module(homes[name]), name)
        return vars(module)[name]

    def names() -> list[str]:
        hooks = (name for name in vars(module) if name.startswith("pyfilo_"))  # pluggy looks in dir()
        return sorted({*homes, *hooks})

    return find, names


def _declared_exports(path: Path) -> dict[str, str]:
    """Return the module that each re-exported name comes from."""
    return {
        alias.name: statement.module
        for block in ast.parse(path.read_bytes()).body
        if isinstance(block, ast.If)
        for statement in block.body
        if isinstance(statement, ast.ImportFrom) and statement.module
        for alias in statement.names
        if alias.asname == alias.name
    }
