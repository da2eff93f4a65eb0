"""OpenSWPC's text files: the parameter file, and tables in Fortran's free format."""

import difflib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo.plugin_api import numbered_lines, read_text
from pyfilo_legacy._fortran_values import parse_value

PLANES = ("xy", "xz", "yz", "fs", "ob")
_KEYS = {
    int: "nx=256 ny=256 nz=256 nt=1000 na=20 ntdec_w=10 ntdec_s=10 idec=1 jdec=1 kdec=1",
    float: "dx=0.5 dy=0.5 dz=0.5 dt=0.01 xbeg ybeg zbeg tbeg=0 clon=139.7604 clat=35.7182 phi=0 fq_min=0.05 fq_max=5 "
    "fq_ref=1 vcut=0 vp0=5 vs0 rho0=2.7 qp0=1e6 qs0=1e6 topo0=0 z0_xy x0_yz=0 y0_xz=0",
    bool: "is_ocean=T strict_mode=F munk_profile=F earth_flattening=F topo_flatten=F bf_mode=F pw_mode=F green_mode=F "
    "benchmark_mode=F fullspace_mode=F stabilize_pml=F sw_wav_v=F sw_wav_u=F sw_wav_stress=F sw_wav_strain=F "
    + " ".join(f"{plane}_{field}%sw=F" for plane in PLANES for field in ("ps", "v", "u")),
    str: "title=swpc3d odir=./out vmodel_type=uni fn_lhm fn_grdlst dir_grd=. fn_stf stf_format=xym0ij stftype=kupper "
    "sdep_fit=asis fn_stloc st_format=xy wav_format=sac abc_type=pml",
}
_LISTED = [(kind, *item.partition("=")[::2]) for kind, items in _KEYS.items() for item in items.split()]
_TYPES = {key: kind for kind, key, _ in _LISTED}
_DEFAULTS = {key: parse_value(text, kind, key) for kind, key, text in _LISTED if text}
# These tune the program's own running, or belong to modes that are refused when they are switched on.
_IDLE = re.compile(
    r"nproc_[xy]|ntdec_r|ntdec_w_prg|stopwatch_mode|[ijk]pad|node_grd|snp_format|is_ckp|ckp\w+|pw_\w+|green_\w+|"
    r"fn_glst|rhomin|\w+_rmed0?"
)
_ITEM = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eEdD][-+]?\d+)?")


class Parameters:
    """A parameter file, whose paths count from `folder`. It gathers the `warnings` of the whole translation."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path, self.folder = path, folder
        self.warnings: list[str] = []
        self._given: dict[str, tuple[int, str]] = {}
        for number, line in _lines(path):
            key, equals, text = (part.strip() for part in line.partition("="))
            if not equals and re.split(r"[\s:]", key)[0] in _TYPES:
                raise InputError(f"{path}, line {number}: write this line as key = value")
            if not equals:
                self.warnings.append(f"{path}, line {number} has no = and was skipped.")
            elif key in self._given:
                self.warnings.append(f"{path}, line {number}: {key} is repeated, and its first value is used.")
            else:
                self._given[key] = number, text
        self._name_unused([key for key in self._given if key not in _TYPES])

    def _name_unused(self, keys: list[str]) -> None:
        if idle := [key for key in keys if _IDLE.fullmatch(key)]:
            self.warnings.append(f"These keys have no effect in pyfilo: {', '.join(idle)}.")
        for key in (key for key in keys if key not in idle):
            unknown = f"{self.path}, line {self._given[key][0]}: unknown key {key[:40]!r}"
            # If it is a slip for a key that is absent, a default would take the place of its value.
            for close in difflib.get_close_matches(key.lower(), _TYPES, 1, 0.8):
                if close not in self._given:
                    raise InputError(f"{unknown}; did you mean {close}? If not, delete the line")
            self.warnings.append(f"{unknown} was skipped.")

    def __getitem__(self, key: str) -> Any:
        return self.get(key, _DEFAULTS.get(key))

    def get(self, key: str, default: Any) -> Any:
        """Return a value, for a key whose default depends on others."""
        if key in self._given:
            return self._value(key)
        optional = key in ("strict_mode", "benchmark_mode", "fullspace_mode")
        if default is None or (not optional and self["strict_mode"]):
            raise InputError(f"{self.path} lacks {key}; add a line such as {key} = ...")
        return default

    def _value(self, key: str) -> Any:
        (number, text), kind = self._given[key], _TYPES[key]
        where, match = f"{self.path}, line {number}: {key}", _ITEM.match(text)
        if not match or text[0] in "!#":
            raise InputError(f"{where} has no value; give one, or delete the line")
        if kind in (int, float) and _DECIMAL_COMMA.match(text):
            raise InputError(f"{where} is {text[:40]}; use a decimal point, and no comma")
        if kind is not str:
            return parse_value(re.split("[!#]", match[0])[0], kind, where)
        if re.search("[/'\"\u2018\u2019\u201c\u201d]", match[3] or ""):  # Fortran would stop reading at a bare /
            raise InputError(f"{where} is {text[:40]}; put it in straight quotes")
        return _expanded(match[match.lastindex or 0], where).strip()

    def require(self, holds: bool, key: str, cure: str) -> None:
        if not holds:
            raise InputError(f"{self.about(key)}; {cure}")

    def about(self, key: str) -> str:
        if key not in self._given:
            return f"{self.path}: {key} is not given"
        return f"{self.path}, line {self._given[key][0]}: {key} is {self[key]!r}"

    def positive(self, key: str) -> Any:
        self.require(self[key] > 0, key, "it must be positive")
        return self[key]

    def choice(self, key: str, choices: Sequence[str]) -> str:
        self.require(self[key] in choices, key, f"pyfilo supports {', '.join(choices)}")
        return self[key]

    def rows(self, key: str, columns: str, texts: Sequence[str] = ()) -> list["Row"]:
        """Read the table that a key names. All of its `columns` but the `texts` are numbers."""
        path, names, rows, longer = self.folder / self[key], columns.split(), [], []
        try:
            lines = _lines(path)
        except InputError as error:
            raise InputError(f"{self.about(key)}, but {error}") from None
        for number, line in lines:
            where, words = f"{path}, line {number}", line.split()
            if len(words) >= len(names) and any(map(_DECIMAL_COMMA.fullmatch, words[: len(names)])):
                raise InputError(f"{where}: use decimal points, not commas")
            items = [match[match.lastindex or 0] for match in _ITEM.finditer(re.split(r"\s[#!]", line)[0])]
            if len(items) < len(names):
                raise InputError(f"{where} has {len(items)} items; give {columns}, or start a comment with #")
            values = [
                _expanded(item, where) if name in texts else parse_value(item, float, f"{where}: {name}")
                for name, item in zip(names, items, strict=False)
            ]
            rows.append(Row(where, values))
            longer += [where] * (len(items) > len(names))
        self.require(bool(rows), key, f"it must hold rows of {columns}")
        if longer:
            self.warnings.append(f"{longer[0]}: whatever follows {columns} was skipped, in {len(longer)} row(s).")
        return rows


@dataclass(frozen=True)
class Row:
    where: str
    values: list[Any]

    def require(self, holds: Any, cure: str) -> None:
        if not holds:
            raise InputError(f"{self.where}: {cure}")


def _lines(path: Path) -> list[tuple[int, str]]:
    stripped = ((number, line.strip()) for number, line in numbered_lines(read_text(path)))
    return [(number, line) for number, line in stripped if line and line[0] not in "!#"]


def _expanded(text: str, where: str) -> str:
    def value(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"{where} uses {match[0]}; set that environment variable")
        return os.environ[match[1]]

    return re.sub(r"\$\{(\w+)\}", value, text)
