"""Weights as whole units, for arrays: what `columns.in_units` does to a frame.

The executors import this module, so it needs NumPy alone.
"""

import numpy as np
from numpy.typing import NDArray


def array_in_units(weights: NDArray[np.float64], scale: float) -> NDArray[np.int64]:
    return np.maximum(np.rint(weights * scale).astype(np.int64), weights > 0)
