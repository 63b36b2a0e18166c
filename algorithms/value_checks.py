"""Warnings about values that are numbers but probably not measurements."""

from __future__ import annotations

import numpy as np

from .run import Run
from .translation import tr

_STAND_INS = (
    *(10**digits - 1 for digits in range(2, 10)),
    *(99.9, 99.99, 999.25, 999.9, 999.99, 9999.9, 9999.99),
    *(8888, 9998, 88888),
    *(2**15 - 1, 2**15, 2**16 - 1, 2**31),
)
_CERTAIN_STAND_INS = (-9999, -99999, -32768)
_ABSURDLY_LARGE = 1e30


def warn_of_stand_ins(run: Run, values: np.ndarray) -> None:
    """Warn where the lowest or highest value looks like a code for "missing"."""
    for extreme in {float(values.min()), float(values.max())}:
        if _is_stand_in(extreme, values):
            run.warn(
                tr(
                    "{:,} samples have the value {:.10g}, which often stands in for missing "
                    "data. It was interpolated like any other. If it means missing, filter "
                    "those features out or set them to NULL."
                ).format(np.count_nonzero(values == extreme), extreme)
            )


def _is_stand_in(extreme: float, values: np.ndarray) -> bool:
    if extreme in _CERTAIN_STAND_INS or abs(extreme) >= _ABSURDLY_LARGE:
        return True
    if not np.isclose(abs(extreme), _STAND_INS, rtol=1e-7, atol=0).any():
        return False
    others = values[values != extreme]
    # 999 is a fair height among others near it, so it must also stand apart from them.
    return bool(others.size and np.abs(others - extreme).min() > np.ptp(others) / 2)
