"""SEIS_FILO's parameter files, of ``key = value`` lines."""

import difflib
import re
from pathlib import Path
from typing import Any

from pyfilo import InputError
from pyfilo_legacy._fortran_values import parse_value
from pyfilo_legacy._free_format import uncommented_lines

_KEYS = {
    int: "i_seed1 i_seed2 i_seed3 i_seed4 n_mode n_smp n_iter n_burn n_corr n_chain n_cool k_min k_max n_bin_z "
    "n_bin_vs n_bin_vp n_bin_sig n_bin_c",
    float: "r_earth noise_added xmin xmax dx cmin cmax dc rayp a_gauss damp t_pre delta ocean_thick vp_bottom "
    "vs_bottom rho_bottom temp_high z_min z_max vs_min vs_max vp_min vp_max dvs_sig dvp_sig dev_z dev_vs dev_vp "
    "amp_min amp_max rf_sig_min rf_sig_max dev_rf_sig disper_sig_min disper_sig_max dev_disper_sig",
    bool: "is_sphere deconv_flag correct_amp is_attenuative solve_anomaly solve_vp solve_rf_sig solve_disper_sig "
    "is_ocean diagnostic_mode simulate_prior",
    str: "vmod_in disper_out freq_or_period disper_phase recv_func_out rf_phase recv_func_in disper_in ref_vmod_in",
}
_TYPES = {key: kind for kind, keys in _KEYS.items() for key in keys.split()}
_DEFAULTS: dict[str, Any] = {f"i_seed{n}": 11111111 * n for n in (1, 2, 3, 4)}
_DEFAULTS |= {"r_earth": 6371.0, "noise_added": 0.0, "amp_min": -0.6, "amp_max": 0.6}
_DEFAULTS |= dict.fromkeys(("is_sphere", "is_attenuative", "diagnostic_mode", "simulate_prior"), False)
_DEFAULTS |= dict.fromkeys(("recv_func_in", "disper_in"), "")


class ParameterFile:
    """A main parameter file. ``job[key]`` is a value, or an error that asks for it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._values, self._lines = dict(_DEFAULTS), dict.fromkeys(_TYPES, 0)
        for number, line in uncommented_lines(path):
            key, equals, text = line.partition("=")
            key = "".join(key.split()).lower()
            if not equals:
                continue
            if key not in _TYPES:
                close = "".join(f"; did you mean {name}?" for name in difflib.get_close_matches(key, _TYPES, 1))
                raise InputError(f"{path}, line {number}: unknown key {key[:40]!r}{close}")
            text = "".join(text.split())
            if _TYPES[key] is float and re.fullmatch(r"[-+]?\d+,\d+", text):
                raise InputError(f"{path}, line {number}: {key} is {text}; use a decimal point")
            if text or _TYPES[key] is str:
                item = text if _TYPES[key] is str else re.split("[,/]", text)[0]
                self._values[key] = parse_value(item, _TYPES[key], f"{path}, line {number}: {key}")
                self._lines[key] = number

    def __getitem__(self, key: str) -> Any:
        if key not in self._values:
            raise InputError(f"{self.path} lacks {key}; add a line such as {key} = ...")
        return self._values[key]

    def require(self, holds: bool, key: str, cure: str) -> None:
        """Refuse a key's value, with its line, unless the condition holds."""
        if not holds:
            raise InputError(f"{self.path}, line {self._lines[key]}: {key} is {self[key]!r}; {cure}")

    def letter(self, key: str, letters: str) -> str:
        """Return a choice that is made by its first letter."""
        letter: str = self[key][:1].upper()
        self.require(bool(letter) and letter in letters, key, f"give {' or '.join(letters)}")
        return letter

    @property
    def seed(self) -> int:
        """One seed made from SEIS_FILO's four."""
        return sum((self[f"i_seed{n + 1}"] % 2**32) << (10 * n) for n in range(4))

    @property
    def flatten(self) -> float | bool:
        """The radius in km for Earth flattening, or False for a flat model."""
        return self["r_earth"] if self["is_sphere"] else False
