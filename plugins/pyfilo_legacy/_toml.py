"""A converted config, as the text of a TOML file."""

import json
import re
from pathlib import Path
from typing import Any

import pyfilo
from pyfilo.plugin_api import atomic_path


def toml_text(config: dict[str, Any], header: str) -> str:
    """Return a config's tables and arrays of tables as TOML, after the comment `header`."""
    return "\n".join([header, *(line for name, tables in config.items() for line in _table_lines(name, tables))])


def write_checked_config(folder: Path, config: dict[str, Any], header: str, origin: Path) -> Path:
    """Write invert.toml and check it. A fault is reported under `origin`, the file that the user knows."""
    with atomic_path(folder / "invert.toml") as temporary:
        temporary.write_text(toml_text(config, header), encoding="utf-8")
    try:
        pyfilo.check(folder / "invert.toml")
    except pyfilo.InputError as error:
        cause = re.sub(r"^invert.toml(, line \d+)?[,:] ", "", str(error).replace(f"{folder}/", ""))
        raise pyfilo.InputError(f"{origin}, converted to pyfilo's terms: {cause}") from None
    return folder / "invert.toml"


def _table_lines(name: str, tables: Any) -> list[str]:
    lines = []
    for table in tables if isinstance(tables, list) else [tables]:
        nested_keys = [
            key for key, value in table.items() if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        lines.append(f"[[{name}]]" if isinstance(tables, list) else f"[{name}]")
        lines += [*(f"{key} = {_value_text(value)}" for key, value in table.items() if key not in nested_keys), ""]
        lines += [line for key in nested_keys for line in _table_lines(f"{name}.{key}", table[key])]
    return lines


def _value_text(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value_text(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
