"""The number of digits in a weight, to the last bit as Spark works it out.

Just below a power of ten, a logarithm may or may not be rounded up to a whole number. That decides
the unit of the weights, and so the rows. Spark calls Java's StrictMath, which prescribes one series
and one order of operations. So the few values that are that close go through the same steps here.
"""

import math

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

# Each constant is split in two, so that a multiple of the first part is exact.
_LOG10_OF_2 = 0.30102999566361177, 3.694239077158931e-13
_LOG_OF_2 = 0.6931471803691238, 1.9082149292705877e-10
_LOG10_OF_E = 0.4342944819032518
_ODD_TERMS = 0.6666666666666735, 0.2857142874366239, 0.1818357216161805, 0.14798198605116586
_EVEN_TERMS = 0.3999999999940942, 0.22222198432149784, 0.15313837699209373


def digits(values: pa.ChunkedArray) -> NDArray[np.int64]:
    """Return floor(log10) + 1 of positive doubles."""
    numbers = values.to_numpy()
    logs = np.log10(numbers)
    is_near = np.abs(logs - np.rint(logs)) < 1e-9
    near, places = np.unique(numbers[is_near], return_inverse=True)
    logs[is_near] = np.array(list(map(_log10, near.tolist())))[places]
    found: NDArray[np.int64] = np.floor(logs).astype(np.int64) + 1
    return found


def _log10(number: float) -> float:
    fraction, exponent = math.frexp(number)
    if exponent > 0:
        fraction, exponent = 2 * fraction, exponent - 1
    return exponent * _LOG10_OF_2[1] + _LOG10_OF_E * _log(fraction) + exponent * _LOG10_OF_2[0]


def _log(number: float) -> float:
    """Return the natural logarithm of a number from a half to two."""
    fraction, exponent = math.frexp(number)
    is_far = 0.69 < fraction < 0.71  # from 1, whether it is doubled or not
    if fraction < math.sqrt(0.5):
        fraction, exponent = 2 * fraction, exponent - 1
    excess = fraction - 1
    ratio = excess / (2 + excess)
    fourth = (square := ratio * ratio) * square
    odd, even = (np.polyval(terms[::-1], fourth) for terms in (_ODD_TERMS, _EVEN_TERMS))
    rest, (high, low) = square * odd + fourth * even, (exponent * part for part in _LOG_OF_2)
    if is_far:
        half_square = 0.5 * excess * excess
        return float(high - (half_square - (ratio * (half_square + rest) + low) - excess))
    return float(high - (ratio * (excess - rest) - low - excess))
