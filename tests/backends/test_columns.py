"""Each function of a column gives the same values in Arrow as in Spark."""

import math
import random
from decimal import Decimal

import narwhals as nw
import numpy as np
import pyarrow as pa
import pytest

from hlp_spark.backends import columns
from hlp_spark.backends.aggregates import Aggregate, checksums
from hlp_spark.backends.frames import aggregate
from hlp_spark.cleaning import weights
from tests.support import rows_of

pytestmark = pytest.mark.oldest

DRAW = random.Random(0)
SPELLINGS = [
    *["0", "-0", "+7", "007", " 7 ", "\t7\n", "7.", "7.0", "7.50", ".5", "-.5", "1e3", "1E+3"],
    *["1e-320", "1e999", "0x10", "0x1p3", "5d", "5f", "1_000", "1,000", "1,000.5", "1 000", "٣"],
    *["", " ", ".", "-", "e", "nan", "NaN", "inf", "-Infinity", "true", "7\u00a0", "--7", "7e"],
    *[str(2**31), str(2**63 - 1), str(2**63), str(-(2**63)), "9" * 40, "0.1" + "0" * 30 + "1"],
    *(f"{DRAW.random() * 10 ** DRAW.randint(-30, 30):.{DRAW.randint(1, 25)}g}" for _ in range(300)),
]


def integers(bits):
    some = (DRAW.getrandbits(DRAW.randrange(bits)) * DRAW.choice([1, -1]) for _ in range(100))
    return [0, -1, 127, -128, 2 ** (bits - 1) - 1, -(2 ** (bits - 1)), *some]


def decimals(precision, scale):
    whole = [*(one % 10**precision for one in integers(127)), *range(-130, 130), 2**15, -(2**23)]
    return pa.array([Decimal(f"{one}e-{scale}") for one in whole], pa.decimal128(precision, scale))


IDS = {
    **{f"int{bits}": pa.array(integers(bits), f"int{bits}") for bits in (8, 16, 32, 64)},
    "text": pa.array(["é字\U0001f600x"[: size % 5] + "y" * size for size in range(100)]),
    "binary": pa.array([DRAW.randbytes(size) for size in range(100)]),
    "decimal(9,2)": decimals(9, 2),
    "decimal(18,9)": decimals(18, 9),
    "decimal(19,0)": decimals(19, 0),
    "decimal(38,10)": decimals(38, 10),
}


@pytest.fixture
def alike(in_arrow, on_spark):
    """Assert that a step makes the same of the column x, with a null added, on both back ends."""

    def check(values, step):
        values = pa.concat_arrays([values, pa.nulls(1, values.type)])
        table = pa.table({"row": np.arange(len(values)), "x": values, "given": values})
        ours, sparks = (sorted(rows_of(step(one.scan(table)))) for one in (in_arrow, on_spark))
        assert len(ours) > 0
        assert [pair for pair in zip(ours, sparks, strict=True) if pair[0] != pair[1]] == []

    return check


@pytest.mark.parametrize("kind", IDS)
def test_hashes_and_spellings(alike, kind):
    def step(rows):
        rows = columns.with_hash(rows, "hash", ["x", "row", "x"])
        rows = columns.as_text(rows, "x").with_columns(back="x")
        return columns.from_text(rows, "back", IDS[kind].type)

    alike(IDS[kind], step)


@pytest.mark.parametrize(
    ("kind", "target"),
    [
        ("int64", pa.int16()),
        ("int64", pa.decimal128(9, 2)),
        ("decimal(9,2)", pa.int8()),
        ("decimal(38,10)", pa.int64()),
        ("decimal(38,10)", pa.decimal128(12, 1)),
        ("decimal(19,0)", pa.decimal128(38, 10)),
    ],
)
def test_ids_in_another_type(alike, kind, target):
    alike(IDS[kind], lambda rows: columns.exact_cast(rows, "x", target))


@pytest.mark.parametrize("target", [pa.int32(), pa.int64()])
def test_text_as_integers(alike, target):
    alike(pa.array(SPELLINGS), lambda rows: columns.try_cast(rows, "x", target))


@pytest.mark.parametrize("values", [pa.array(SPELLINGS), IDS["int64"], IDS["decimal(38,10)"]])
def test_weights(alike, values):
    alike(values, lambda rows: weights.parsed(rows.rename({"x": "weight"})))


def test_digits_and_units_beside_powers_of_ten_and_halves(alike):
    powers = [float(f"1e{exponent}") for exponent in range(-320, 291)]
    near = [one + step * math.ulp(one) for one in powers for step in range(-300, 2)]
    alike(pa.array(near), lambda rows: columns.with_digits(rows.drop_nulls(), "digits", "x"))
    halves = [0.0, 1e-9, math.pi, *(number / 20 for number in range(200))]
    alike(pa.array(halves), lambda rows: columns.in_units(rows, "x", 10.0))


def test_aggregates(in_arrow, on_spark):
    table = pa.table({"x": IDS["text"], "y": np.arange(100) / 3, "z": np.arange(100) % 2 == 0})
    wanted = checksums(["x", "y", "z"]) | {
        "length": Aggregate("sum_of_lengths", ["x"]),
        "last": Aggregate("max", nw.col("x")),
    }
    for rows in (table, table[:0]):
        ours, sparks = (aggregate(one.scan(rows), **wanted) for one in (in_arrow, on_spark))
        assert ours == sparks
