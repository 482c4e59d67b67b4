"""The flags that several commands share."""

from collections.abc import Callable, Collection
from dataclasses import fields
from functools import partial
from typing import Any

import click

from hlp_spark.algorithm.metrics import LEVEL_NAMES
from hlp_spark.options import Options
from hlp_spark.reading.formats import FILE_FORMATS
from hlp_spark.reading.text.decimals import MARKS

Decorator = Callable[[Any], Any]


class NumberOrWord(click.ParamType):  # type: ignore[type-arg]  # generic only in later releases
    """The type of a flag that takes a number, or a word such as auto in its place."""

    name = "number"

    def __init__(self, kind: type[float], *words: str) -> None:
        self._kind, self._words = kind, words

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return value if value in self._words else self._kind(value)
        except ValueError:
            number = "a whole number" if self._kind is int else "a number"
            self.fail(f"{value!r} is neither {number} nor {' nor '.join(self._words)}.", param, ctx)


def _all(*flags: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def algorithm(only: Collection[str] | None = None) -> Decorator:
    """Return the flags of all `Options` or, for an update, of `only` some."""
    flags = []
    for option in (one for one in fields(Options) if only is None or one.name in only):
        flag, rule = option.name.replace("_", "-"), option.metadata
        if rule.get("type") is bool:
            flags.append(click.option(f"--{flag}/--no-{flag}", default=None, help=rule["help"]))
            continue
        default = (
            "as before" if only else rule["unset"] if option.default is None else option.default
        )
        metavar: str | None = "N"
        kind = rule.get("type")
        if "choices" in rule:
            kind, metavar = click.Choice(rule["choices"]), None
        elif "word" in rule:
            kind, metavar = NumberOrWord(rule["type"], rule["word"]), f"N|{rule['word']}"
        help = f"{rule['help']}  [default: {default}]"
        flags.append(click.option(f"--{flag}", type=kind, metavar=metavar, help=help))
    return _all(*flags)


reading = _all(
    click.option(
        "--src",
        metavar="COL",
        help="Column of one end, by name or position from 1; or several, with commas.",
    ),
    click.option("--dst", metavar="COL", help="Column of the other end."),
    click.option("--weight", metavar="COL", help="Column of weights. Without it all weigh 1."),
    click.option(
        "--format",
        metavar="NAME",
        help=f"{', '.join(FILE_FORMATS)}, table, or any other Spark source.  [default: detected]",
    ),
    click.option("--read-option", metavar="KEY=VALUE", multiple=True, help="For a Spark source."),
    click.option("--encoding", metavar="NAME", help="Of text that is not Unicode, such as cp1252."),
    click.option(
        "--decimal", type=click.Choice(list(MARKS)), help="In weights.  [default: detected]"
    ),
    click.option("--skip-lines", metavar="N", type=int, help="Skip the first lines of each file."),
    click.option(
        "--delimiter", metavar="CHAR", help="A character, tab or space.  [default: detected]"
    ),
    click.option("--header/--no-header", default=None, help="[default: detected]"),
    click.option("--quotes/--no-quotes", default=None, help='Whether " encloses a field in text.'),
    click.option("--null", metavar="TEXT", help="What stands for a missing end, such as NA."),
)

writing = _all(
    click.option("--compact/--no-compact", default=None, help="Store membership for level 1 only."),
    click.option("--overwrite/--no-overwrite", default=None, help="Replace an earlier result."),
    click.option(
        "--resume/--no-resume", default=None, help="Go on from an earlier attempt, if any."
    ),
    click.option(
        "--scratch-dir",
        metavar="FOLDER",
        help="Storage for working tables that all executors share.  [default: beside OUTPUT]",
    ),
)

spark = _all(
    click.option("--master", metavar="URL", help="Spark master.  [default: this machine]"),
    click.option("--verbose/--no-verbose", default=None, help="Show Spark's log and stack traces."),
)

node_table = _all(
    click.option("--id", metavar="COL", help="The node table's column of ids.  [default: id]"),
    click.option(
        "--encoding", metavar="NAME", help="Of a table that is not Unicode, such as cp1252."
    ),
    click.option("--scratch-dir", metavar="FOLDER", help="Storage that all executors share."),
)

level = partial(click.option, "--level", metavar="N|best|top", type=NumberOrWord(int, *LEVEL_NAMES))

config = click.option(
    "--config", metavar="FILE", help="TOML file of these options. Flags override it."
)
