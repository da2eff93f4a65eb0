"""Print docs/keys.md, the list of every config key, from the schemas."""

import json
import types
import typing
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from pyfilo.config._registry import installed
from pyfilo.jobs._check import command_schemas

_KINDS = {
    "pyfilo_data_types": "[[data]]",
    "pyfilo_priors": "[prior] or [[constraint]]",
    "pyfilo_greens_functions": "[greens]",
}
_NAMES = {float: "number", int: "integer", str: "text", bool: "true or false", Path: "path", datetime: "time"}
_UNKNOWN = "see its page"
_HEAD = """# Every config key

`python tools/list_keys.py > docs/keys.md` makes this page from the schemas.
Each command's own page gives the meanings and units.
A default that is blank is either nothing or worked out from the data."""


def _is_table(kind):
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _describe(kind):
    """A key that takes an object in Python takes a path in a file."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Annotated:
        return _describe(parts[0])
    if origin is typing.Literal:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in parts)
    if origin in (typing.Union, types.UnionType):
        members = dict.fromkeys(_describe(member) for member in parts if member is not type(None))
        return " or ".join(member for member in members if _UNKNOWN not in member or "path" not in members)
    if origin is tuple and Ellipsis not in parts:
        return f"[{', '.join(map(_describe, parts))}]"
    if origin in (list, tuple):
        return f"list of {_describe(parts[0])}"
    return "table" if origin is dict or _is_table(kind) else _NAMES.get(kind, _UNKNOWN)


def _tables_in(kind):
    return [kind] if _is_table(kind) else [table for part in typing.get_args(kind) for table in _tables_in(part)]


def _rows(schema, prefix=""):
    for key, field in schema.model_fields.items():
        inner = _tables_in(field.annotation)
        if inner and inner[0].model_fields:
            yield from _rows(inner[0], f"{prefix}{key}.")
            continue
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        shown = f"`{json.dumps(to_jsonable_python(default))}`" if default not in (None, [], {}, ()) else ""
        yield f"| `{prefix}{key}` | {_describe(field.annotation)} | {'required' if field.is_required() else shown} |"


def page():
    sections = {f"`pyfilo {name}`": schema for name, schema in sorted(command_schemas().items())}
    for hook, table in _KINDS.items():
        for name, offers in installed().offers(hook).items():
            if offers[0].plugin != "compliance":
                sections[f'`{table}` of kind `"{name}"`'] = offers[0].value
    parts = (
        "\n".join([f"## {title}\n", "| Key | Takes | Default |", "|---|---|---|", *_rows(schema)])
        for title, schema in sections.items()
    )
    return "\n\n".join([_HEAD, *parts])


if __name__ == "__main__":
    print(page())
