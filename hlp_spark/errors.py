"""The errors this package raises, and helpers for wording them."""

from collections.abc import Iterable
from difflib import get_close_matches

EXAMPLES = 3
"""How many offending rows a message shows."""
STRAY_END = (
    "The earlier result has an edge whose end is none of its nodes. Its tables were changed after "
    "they were written. Run anew on the whole graph."
)


class InputError(ValueError):
    """The input, an option or a path is unusable. The message names the cause and the fix."""


class LostDataError(RuntimeError):
    """A table no longer holds the rows that were written to it."""


class DeadJvmError(RuntimeError):
    """The Java process of a Spark that the command started is gone."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known name, or else lists them all."""
    names = list(known)
    close = get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(names)}."


def shown(value: object, limit: int = 100) -> str:
    """Return a user's value as it goes into a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= limit else text[:limit] + "..."


def listed(examples: Iterable[str]) -> str:
    """Return the end of a message: a colon, and an example a line."""
    return ":" + "".join(f"\n  {example}" for example in examples)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
