"""The models of FK (Zhu and Rivera 2002), which have no header and put Vs before Vp or Vp/Vs."""

import numpy as np

from pyfilo._errors import InputError, warn_of_input
from pyfilo._limits import MAX_VELOCITY
from pyfilo._types import Floats
from pyfilo.earth.layered._model import MIN_VP_VS
from pyfilo.earth.layered._relations import density_from_vp
from pyfilo.io._tables import Table

_ROCK_VP_VS = (1.45, 2.3)
_FASTEST_VS = 7.5  # km/s, at the base of the mantle
_LARGEST_DENSITY = 20.0  # FK takes a larger number in the density's place for Qs
_CLEARLY_BETTER = 0.1  # g/cm³, in the root mean square of the densities' departure from Brocher's
_HEADERS = {
    "ours": "thickness vp vs density qp qs",
    "velocities": "thickness vs vp density qs qp",
    "ratios": "thickness vs vp_vs density qs qp",
}


def fk_columns(table: Table) -> list[Floats] | None:
    """Return thickness, Vp, Vs, density and any Qp and Qs of a table with no header, or None if it is not FK's.

    The table was read in our order. If its numbers suit more than one order, the user is asked for a header.
    """
    if "vs" not in table:
        return None
    second, third = table.numbers("vp"), table.numbers("vs")
    if max(second.max(), third.max()) > MAX_VELOCITY or min(second.min(), third.min()) < 0:
        return None
    rest = [table.numbers(name, missing=np.inf) for name in ("density", "qp", "qs") if name in table]
    densities = rest.pop(0) if rest and (rest[0] <= _LARGEST_DENSITY).all() else None
    vp_by_order = _possible_orders(second, third)
    if len(vp_by_order) > 1 and densities is not None and np.ptp(densities) > 0:
        misfits = {order: np.sqrt(np.mean((density_from_vp(vp) - densities) ** 2)) for order, vp in vp_by_order.items()}
        best = min(misfits.values())
        vp_by_order = {order: vp for order, vp in vp_by_order.items() if misfits[order] < best + _CLEARLY_BETTER}
    if len(vp_by_order) > 1:
        choices = " or ".join(repr(" ".join(_HEADERS[order].split()[: len(table.rows[0])])) for order in vp_by_order)
        raise InputError(f"{table.path} has no header, and its columns could be ours or FK's; add the line {choices}")
    if not vp_by_order or "ours" in vp_by_order:
        return None
    ((order, vp),) = vp_by_order.items()
    warn_of_input(f"{table.path} is read as FK's, with Vs and then {'Vp/Vs' if order == 'ratios' else 'Vp'}")
    thickness = table.numbers("thickness", missing=0)
    thickness[-1] = 0
    quality = [rest[1] if len(rest) > 1 else 2 * rest[0], rest[0]] if rest else []
    return [thickness, vp, second, 0.77 + 0.32 * vp if densities is None else densities, *quality]  # FK's defaults


def _possible_orders(second: Floats, third: Floats) -> dict[str, Floats]:
    """Return Vp by each order that the second and third columns allow."""
    orders = {}
    if (second > MIN_VP_VS * third).all():
        orders["ours"] = second
    if (third > MIN_VP_VS * second).all():
        orders["velocities"] = third
    # A second velocity rises with the first, whereas Vp/Vs stays level or falls.
    slowest, fastest = second.argmin(), second.argmax()
    if second[slowest] > 0 and third.min() > MIN_VP_VS and second[fastest] <= _FASTEST_VS:
        rise = np.log(second[fastest] / second[slowest])
        is_level = rise > 0.05 and np.log(third[fastest] / third[slowest]) < 0.25 * rise
        if (is_level or not orders) and _ROCK_VP_VS[0] <= third[fastest] <= _ROCK_VP_VS[1]:
            orders["ratios"] = second * third
    return orders
