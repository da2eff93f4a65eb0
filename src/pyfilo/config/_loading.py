"""The one config loader: TOML, or a mapping built in Python, checked against a schema."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo

from pyfilo._errors import InputError
from pyfilo.io._text import nearest_name, read_text


class Settings(BaseModel):
    """The base of every table in a config: a frozen pydantic model that refuses unknown keys and NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def resolve_path(path: Path, info: ValidationInfo) -> Path:
    return ((info.context or {}).get("folder", Path()) / path.expanduser()).absolute()


def _as_path(value: Any) -> Any:
    """A result that stands for its folder, such as a store, is a path too."""
    return Path(value) if isinstance(value, os.PathLike) else value


def _listed(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value  # a NumPy array
    return value if isinstance(value, list | tuple) else [value]


def _pair(value: Any) -> Any:
    if len(value := _listed(value)) != 2:
        raise ValueError("give two numbers in brackets, such as [0.5, 4.0]")
    return value


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise ValueError("the first number must be below the second")
    return pair


def _not_falling(pair: tuple[float, float]) -> tuple[float, float]:
    return pair if pair[0] == pair[1] else _rising(pair)


def _doubled(value: Any) -> Any:
    return (value, value) if isinstance(value, int | float) and not isinstance(value, bool) else _pair(value)


InputPath = Annotated[Path, BeforeValidator(_as_path), AfterValidator(resolve_path)]
"""A path, relative to the config."""
InputPaths = Annotated[list[InputPath], BeforeValidator(_listed), Field(min_length=1)]
"""One such path, or a list."""
Range = Annotated[tuple[float, float], BeforeValidator(_pair), AfterValidator(_rising)]
"""[low, high]."""
FixedOrRange = Annotated[tuple[float, float], BeforeValidator(_doubled), AfterValidator(_not_falling)]
"""A range to sample, or one number, which becomes a range of no width."""

ConfigSource = str | Path | Mapping[str, Any]
"""A TOML file, or the same tables built in Python."""

_Schema = TypeVar("_Schema", bound=BaseModel)


@dataclass(frozen=True)
class Config:
    """A table of a config, with what is needed to say where a fault lies."""

    table: Mapping[str, Any]
    source: str = "the config"
    folder: Path = Path()
    text: str = ""
    where: tuple[str | int, ...] = ()

    def part(self, table: Mapping[str, Any], *keys: str | int) -> "Config":
        """Return `table` as the part of this config that is found under `keys`."""
        return replace(self, table=table, where=(*self.where, *keys))

    def validate(self, schema: type[_Schema]) -> _Schema:
        """Return the table as `schema`, or raise an InputError about its faults."""
        try:
            return schema.model_validate(self.table, context={"folder": self.folder})
        except ValidationError as error:
            # A misspelt key is also a missing one, so unknown keys come first.
            faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            raise self._explain(faults[0], schema) from None

    def error(self, message: str, *keys: str | int) -> InputError:
        """Return an error that names the file, the line and the key."""
        keys = (*self.where, *keys)
        line = _line_of(self.text, keys)
        key = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        return InputError(", ".join(filter(None, [self.source, f"line {line}" if line else "", key])) + f": {message}")

    def _explain(self, fault: Any, schema: type[BaseModel]) -> InputError:
        keys = _real_keys(self.table, fault["loc"], fault["type"] == "missing")
        if fault["type"] == "extra_forbidden":
            return self.error(f"unknown key; {nearest_name(str(keys[-1]), _valid_keys(schema, keys[:-1]))}", *keys)
        if fault["type"] == "missing":
            return self.error("this key is required", *keys)
        message = re.sub(r"^(Value error, |Input )", "", fault["msg"]).replace(" or instance of", ", not")
        if fault["type"] in ("model_type", "dict_type"):
            message = "should be a table"
        if isinstance(fault["input"], Mapping) and fault["type"] == "value_error":
            return self.error(message, *keys)
        return self.error(f"{message} (it is {' '.join(str(fault['input'])[:60].split())})", *keys)


def read_config(config: ConfigSource) -> Config:
    """Read a TOML file. A mapping is taken as it is, with paths relative to the working directory."""
    if isinstance(config, Mapping):
        return Config(config)
    path = Path(config)
    text = read_text(path).replace("\xa0", " ").replace("\u3000", " ")
    try:
        return Config(tomllib.loads(_with_plain_numbers(text)), str(path), path.parent, text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_toml_cure(text, str(error))}") from None


def _with_plain_numbers(text: str) -> str:
    """Rewrite Fortran's 1.d0, 5. and .5, which TOML lacks, outside strings and comments."""

    def rewrite(match: re.Match[str]) -> str:
        number = match["number"]
        return match[0] if number is None else repr(float(number.lower().replace("d", "e")))

    skipped = r"\"\"\".*?\"\"\"|'''.*?'''|\"(?:\\.|[^\"\\\n])*\"|'[^'\n]*'|#[^\n]*"
    number = r"(?<=[\s=\[,+-])(?P<number>(\d+\.|\.\d+)([dDeE][+-]?\d+)?|\d+(\.\d+)?[dD][+-]?\d+)(?=\s*([,\]}#\n]|$))"
    return re.sub(f"{skipped}|{number}", rewrite, text, flags=re.DOTALL)


def _toml_cure(text: str, error: str) -> str:
    match = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(match[1]) - 1 if match else -1].split("#")[0]
    cures = {
        "[\u201c\u201d\u2018\u2019]": "use straight quotes",
        r"\\": "write paths with /, or in single quotes",
        r"=\s*-?\d+,\d": "use a decimal point, and brackets round a list",
        r"(?i)=\s*\.?(true|false|t|f)\.?\s*$": "write true or false, in lower case",
        r"=\s*[A-Za-z]": "put text in quotes",
        r"^[^=\[]+$": "start a title or comment with #",
    }
    return next((f"; {cure}" for pattern, cure in cures.items() if re.search(pattern, line)), "")


def _real_keys(table: Any, location: tuple[str | int, ...], missing: bool) -> tuple[str | int, ...]:
    """Drop the parts of pydantic's location that name a member of a union or of a pair."""
    keys = []
    for key in location:
        listed = isinstance(table, list) and key in range(len(table)) and isinstance(table[int(key)], Mapping)
        if listed or (isinstance(table, Mapping) and key in table):
            table = table[key]
            keys.append(key)
    return (*keys, location[-1]) if missing else tuple(keys)


def _valid_keys(schema: Any, keys: tuple[str | int, ...]) -> list[str]:
    if not (isinstance(schema, type) and issubclass(schema, BaseModel)):
        return [name for member in get_args(schema) for name in _valid_keys(member, keys)]
    names = [key for key in keys if isinstance(key, str)]
    if not names:
        return list(schema.model_fields)
    return _valid_keys(schema.model_fields[names[0]].annotation, tuple(names[1:]))


def _line_of(text: str, keys: tuple[str | int, ...]) -> int:
    """Return the line of the deepest of `keys` that the text spells out, or 0."""
    lines = text.split("\n")
    key_line = 0
    for key, after in zip(keys, (*keys[1:], None), strict=False):
        if isinstance(key, int):
            continue
        name = re.escape(key)
        if not key_line:
            hits = [n for n, line in enumerate(lines, 1) if re.match(rf"\s*(\[+\s*{name}\s*\]|{name}\s*=)", line)]
            headers = [n for n in hits if lines[n - 1].lstrip().startswith("[")] or hits
            index = after if isinstance(after, int) else 0
            if index >= len(headers):
                return 0
            key_line = headers[index]
            continue
        for number, line in enumerate(lines[key_line - 1 :], key_line):
            if re.search(rf"(^|[\s{{,.]){name}\s*[=\]]", line.split("#")[0]):
                key_line = number
                break
            if number > key_line and re.match(r"\s*\[+[^.\]]+\]", line):
                break
    return key_line


def load_settings(config: ConfigSource, schema: type[_Schema]) -> _Schema:
    """Read a TOML file, or a mapping, as a `Settings` subclass. A fault names the file, line and key."""
    return read_config(config).validate(schema)


def table_of(settings: BaseModel, exclude: Any = None) -> dict[str, Any]:
    """Return every table without its defaults, so that a key that a later release adds changes nothing."""
    return dict.fromkeys(type(settings).model_fields) | settings.model_dump(exclude=exclude, exclude_defaults=True)


def digests(tables: Mapping[str, Any]) -> dict[str, str]:
    """Return a mark of each table, for a checkpoint to keep. Files and arrays count by their contents."""

    def content(value: Any) -> str:
        if isinstance(value, Path):
            with value.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        arrays = getattr(value, "variables", None)  # an xarray Dataset's
        return (
            hashlib.sha256(b"".join(variable.values.tobytes() for variable in arrays.values())).hexdigest()
            if arrays
            else str(value)
        )

    texts = {name: json.dumps(table, default=content, sort_keys=True) for name, table in tables.items()}
    return {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()}
