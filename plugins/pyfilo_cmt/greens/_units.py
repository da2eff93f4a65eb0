"""The quantities and units of length that records and Green's functions may be in."""

from typing import Literal

MotionQuantity = Literal["displacement", "velocity", "acceleration"]
LengthUnit = Literal["m", "cm", "mm", "um", "nm"]
DERIVATIVES = {"displacement": 0, "velocity": 1, "acceleration": 2}
"""How many times each quantity is differentiated from displacement."""
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
