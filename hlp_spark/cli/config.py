"""Job settings from a TOML file: the flags of `run` by their Python names, and a [spark] table."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from hlp_spark.errors import InputError, shown, suggest

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def read_config(
    path: str, flags: Sequence[click.Parameter]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the job's settings, checked against `flags`, and Spark's settings."""
    try:
        table = tomllib.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check --config.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from error

    spark = table.pop("spark", {})
    if not isinstance(spark, dict):
        raise InputError(f"In {path}, spark must be a table: put its settings under [spark].")
    known = {str(flag.name): flag for flag in flags}
    for name, value in table.items():
        if name not in known:
            raise InputError(
                f"{path} sets {shown(name)}, which is no option. {suggest(name, known)}"
            )
        if expected := _expected(known[name], value):
            raise InputError(f"In {path}, {name} must be {expected}, not {shown(value)}.")

    spark_settings = dict(_flattened(spark))
    if misplaced := sorted(known.keys() & spark_settings.keys()):
        raise InputError(f"In {path}, {misplaced[0]} is a job option. Move it above [spark].")
    return table, {
        name if name.startswith("spark.") else f"spark.{name}": value
        for name, value in spark_settings.items()
    }


def _expected(flag: click.Parameter, value: object) -> str | None:
    """Describe the values that a flag takes, if `value` is not one of them."""
    if isinstance(flag.type, click.Choice):
        return None if value in flag.type.choices else f"one of {', '.join(flag.type.choices)}"
    if flag.multiple:
        is_texts = isinstance(value, list) and all(type(item) is str for item in value)
        return None if is_texts else 'a list such as ["key=value"]'
    if flag.type is click.INT:
        return None if type(value) is int else "a whole number"
    if flag.type is click.FLOAT:
        return None if type(value) in (int, float) else "a number"
    if isinstance(flag.type, type(click.BOOL)):
        return None if type(value) is bool else "true or false"
    is_column = flag.metavar == "COL" and type(value) in (int, list)
    return None if type(value) is str or is_column else "text in quotes"


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """TOML reads an unquoted driver.memory as nested tables; Spark wants the dotted name."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, str(value).lower() if isinstance(value, bool) else str(value)
