"""Converting Arrow arrays as Spark converts columns.

Arrow's own cast fails for a whole array if one value does not fit, where Spark's `try_cast` makes
that value null. So an array that Arrow refuses is converted again in Python, a value at a time.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hlp_spark.backends.types import MOST_DIGITS, is_number, portable

_PADDING = "".join(map(chr, range(0x21)))
_INTEGER = "[+-]?[0-9]+"
_REAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_HEXADECIMAL_REAL = r"[+-]?0[xX]([0-9a-fA-F]+\.?[0-9a-fA-F]*|\.[0-9a-fA-F]+)[pP][+-]?[0-9]+"
_MOST_PLAIN_SCALE, _MOST_LONG_DIGITS = 6, 18
_HEX_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def to_portable(values: Any) -> Any:
    """Return the same values in the type that `types.portable` gives."""
    kind = portable(values.type)
    if kind == values.type:
        return values
    if str(values.type) == "extension<arrow.uuid>":
        return uuid_texts(pa.chunked_array(values).combine_chunks().storage)
    if pa.types.is_float16(values.type):  # an older pyarrow cannot cast it
        return pa.array(values.to_numpy(zero_copy_only=False).astype(np.float32))
    if pa.types.is_dictionary(values.type):
        dictionary = pa.dictionary(values.type.index_type, kind)
        return values.cast(dictionary).cast(kind)
    return values.cast(kind)


def uuid_texts(values: pa.Array) -> pa.Array:
    """Return 16 bytes each as a UUID is usually printed, in groups of 8, 4, 4, 4 and 12 digits."""
    stored = np.frombuffer(values.buffers()[1], np.uint8, 16 * len(values), 16 * values.offset)
    digits = _HEX_DIGITS[np.stack([stored >> 4, stored & 15], axis=1)].reshape(-1, 32)
    texts = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1).reshape(-1).view("S36")
    return pa.array(texts, mask=values.is_null().to_numpy(False)).cast(pa.string())


def try_cast(rows: pa.Table, name: str, given: pa.DataType, kind: pa.DataType) -> Any:
    values = rows[name]
    if values.null_count == len(values):
        return pa.nulls(len(values), kind)
    if kind == pa.string():
        return as_text(to_portable(values))
    if pa.types.is_decimal(given) and pa.types.is_floating(kind):  # to round as Java does
        return values.cast(pa.string()).cast(kind)
    if given == pa.string() and is_number(kind):
        return _parsed(values, kind)
    with suppress(pa.ArrowInvalid):
        if pa.types.is_integer(given) and pa.types.is_decimal(kind):
            values = values.cast(pa.decimal128(MOST_DIGITS, kind.scale))
        return values.cast(kind, safe=not pa.types.is_floating(kind))
    return _by_value(values, int if pa.types.is_integer(kind) else Decimal, kind)


def as_text(values: Any) -> Any:
    """Spell values as text. No decimal has an exponent, and no whole float a point."""
    kind = values.type
    if pa.types.is_floating(kind):
        return _by_value(values, lambda one: f"{one:.0f}" if one.is_integer() else str(one))
    if pa.types.is_decimal(kind) and not 0 <= kind.scale <= _MOST_PLAIN_SCALE:
        return _by_value(values, "{:f}".format)
    with suppress(pa.ArrowInvalid):
        return values.cast(pa.string())
    return _by_value(values, bytes.decode)


def hex(values: Any, kind: pa.DataType) -> Any:
    if kind == pa.int64():
        digits = values.to_numpy().astype(">i8").tobytes().hex().upper().encode()
        return pa.array(np.frombuffer(digits, "S16"), pa.binary()).cast(pa.string())
    return _by_value(values, lambda one: one.hex().upper())


def unhex(values: Any) -> Any:
    return _by_value(values, bytes.fromhex, pa.binary())


def byte_slices(values: pa.Array) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the bytes by which Spark hashes each value, and where they start and stop.

    Small integers and booleans have four bytes, and short decimals eight. A long decimal has as few
    as hold its digits, most significant first.
    """
    kind = values.type
    data: NDArray[Any]
    if pa.types.is_decimal(kind) and kind.precision > _MOST_LONG_DIGITS:
        words = np.frombuffer(values.buffers()[1], np.int8, 16 * len(values), 16 * values.offset)
        data = np.ascontiguousarray(words.reshape(-1, 16)[:, ::-1])
        only_sign = np.logical_and.accumulate(data[:, :-1] == data[:, 1:] >> 7, axis=1)
        starts = 16 * np.arange(len(values))
        return _read_only(data), starts + only_sign.sum(axis=1), starts + 16
    if kind in (pa.string(), pa.binary(), pa.large_string(), pa.large_binary()):
        width = 8 if str(kind).startswith("large") else 4
        _, offsets, data = values.buffers()
        bounds = np.frombuffer(offsets, f"i{width}", len(values) + 1, width * values.offset)
        bounds = bounds.astype(np.int64)
        return _read_only(np.frombuffer(data or b"", np.uint8)), bounds[:-1], bounds[1:]
    if pa.types.is_decimal(kind):
        halves = np.frombuffer(values.buffers()[1], np.int64, 2 * len(values), 16 * values.offset)
        data = halves[::2]
    elif pa.types.is_floating(kind):
        data = values.fill_null(0).to_numpy() + 0  # Spark takes -0 for 0
    else:
        data = values.cast(pa.int64() if kind == pa.int64() else pa.int32()).fill_null(0).to_numpy()
    bounds = data.itemsize * np.arange(len(values) + 1)
    return _read_only(np.ascontiguousarray(data)), bounds[:-1], bounds[1:]


def _read_only(data: NDArray[Any]) -> NDArray[np.uint8]:
    """Return bytes that are always read-only, so that Numba compiles their hash only once."""
    view = data.view(np.uint8).ravel()
    view.flags.writeable = False
    return view


def _parsed(texts: Any, kind: pa.DataType) -> Any:
    """Arrow would also read 0x10 as an integer, so only what matches a pattern is cast."""
    is_integer = pa.types.is_integer(kind)
    if not is_integer or pc.all(pc.match_substring_regex(texts, r"^-?[0-9]+\z")).as_py():
        with suppress(pa.ArrowInvalid):
            return texts.cast(kind)

    def number(text: str) -> Any:
        text = text.strip(_PADDING)
        if re.fullmatch(_INTEGER if is_integer else _REAL, text):
            return (int if is_integer else float if pa.types.is_floating(kind) else Decimal)(text)
        is_hexadecimal = pa.types.is_floating(kind) and re.fullmatch(_HEXADECIMAL_REAL, text)
        return float.fromhex(text) if is_hexadecimal else None

    return _by_value(texts, number, kind)


def _by_value(values: Any, convert: Callable[[Any], Any], kind: Any = None) -> pa.Array:
    """Convert in Python, to text unless a `kind` is given. What cannot be converted is null."""
    kind, found = kind or pa.string(), []
    for value in values.to_pylist():
        try:
            found.append(None if value is None else convert(value))
        except (ValueError, ArithmeticError):
            found.append(None)
    with suppress(pa.ArrowInvalid, OverflowError):
        return pa.array(found, kind)
    return pa.array([one if _fits(one, kind) else None for one in found], kind)


def _fits(value: Any, kind: pa.DataType) -> bool:
    with suppress(pa.ArrowInvalid, OverflowError):
        return bool(pa.scalar(value, kind).is_valid)
    return False
