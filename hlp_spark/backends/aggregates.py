"""What a pass over a table can add up. None of these depends on the order of the rows."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import narwhals as nw

HASH_SHIFT = 40
"""`checksums` adds up hashes that are shifted by this many bits, so that no sum overflows."""


class Aggregate(NamedTuple):
    """A function of all rows. The first four are `of` an expression, the rest of columns' names."""

    function: Literal[
        "count_if", "sum", "min", "max", "xor_of_hashes", "sum_of_hashes", "sum_of_lengths"
    ]
    of: Any


def count_if(condition: nw.Expr) -> Aggregate:
    return Aggregate("count_if", condition)


def checksums(columns: Sequence[str]) -> dict[str, Aggregate]:
    """Return `xor` and `sum`, which tell one table from another.

    Both are needed, as a row that comes twice cancels out of the xor.
    """
    return {
        "xor": Aggregate("xor_of_hashes", tuple(columns)),
        "sum": Aggregate("sum_of_hashes", tuple(columns)),
    }
