"""The records and numbers that Python shares with the sampler's Fortran; see ladders.f90 and moves.f90."""

import numpy as np

OPTIONS = np.dtype(
    [
        ("top", "f8"),
        ("bottom", "f8"),
        ("vp_range", "f8", 2),
        ("ratio_range", "f8", 2),
        ("vp_polynomial", "f8", 6),
        ("density_polynomial", "f8", 6),
        ("half_space", "f8", 3),
        ("gain", "f8"),
        ("half_space_source", "i8", 3),
        *(
            (name, "i8")
            for name in ("vp_rule", "velocities", "min_layers", "plain", "iteration", "staged", "round_trips")
        ),
    ]
)
UNKNOWN = np.dtype([(name, "f8") for name in ("low", "high", "spread", "logarithmic")])
NOISE = np.dtype(
    [*((name, "f8") for name in ("low", "high", "step", "count", "first", "spacing", "best_after")), ("form", "i8")]
)
PROPOSAL = np.dtype([("margin", "f8"), *((name, "i8") for name in ("move", "step", "bin", "alive"))])

VP_SAMPLED, VP_FROM_REFERENCE, VP_FROM_VS = 1, 2, 3
FIXED, COPIED, DERIVED = 0, -1, -2
GIVEN_LEVEL, MARGINAL_LEVEL, FOREIGN_LIKELIHOOD = 1, 2, 3

MOVES = (
    "value",
    "depth",
    "stretch",
    "slide",
    "seesaw",
    "shift",
    "ps_stretch",
    "ps_slide",
    "birth",
    "death",
    "split",
    "merge",
    "scalar",
    "noise",
)
FIRST_VALUE_STEP = 8
UNIFORMS_PER_STEP = 9
PANEL = 16
