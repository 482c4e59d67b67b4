"""The commands that say in words what a result holds, and how it compares with other labels."""

import click

from hlp_spark.algorithm.metrics import level_number
from hlp_spark.analysis.comparing import of_other_result, of_table
from hlp_spark.backends.paths import locate_result
from hlp_spark.cli import flags
from hlp_spark.cli.opening import INPUT_GRAPH, opened
from hlp_spark.errors import InputError
from hlp_spark.storage.manifest import FILE_NAME
from hlp_spark.storage.publish import readable
from hlp_spark.viewing import reports

_count_flag = click.option(
    "--communities",
    metavar="N",
    type=click.IntRange(0, 10_000),
    default=10,
    help="How many of the largest to list.  [default: 10]",
)


@click.command()
@click.argument("output")
@flags.level(help="[default: best]")
@_count_flag
@click.option(
    "--top",
    metavar="N",
    type=click.IntRange(1, 10_000),
    default=3,
    help="How many members, and values of each column, to list.  [default: 3]",
)
@click.option("--nodes", metavar="FILE", help="Table of nodes, whose other columns are described.")
@click.option("--name", metavar="COL", help="Its column of names.  [default: name]")
@flags.node_table
@flags.spark
def describe(
    output: str,
    level: int | str | None,
    communities: int,
    top: int,
    nodes: str | None,
    name: str | None,
    id: str | None,
    encoding: str | None,
    scratch_dir: str | None,
    master: str | None,
    verbose: bool | None,
) -> None:
    """Describe the largest communities of the result in OUTPUT: their size, their best-connected
    members and, with --nodes, their commonest values."""
    with opened([output, nodes], master, verbose) as source:
        number = level_number(level, source.result.manifest.levels)
        table = source.node_table(nodes, id, encoding, name)
        result, attributes = source.with_attributes(INPUT_GRAPH, table, scratch_dir)
        lines = list(reports.description(result, number, attributes, name, top, communities))
    click.echo("\n".join(lines))


@click.command()
@click.argument("output")
@click.argument("other")
@flags.level(help="Whose communities are matched with labels.  [default: best]")
@_count_flag
@click.option("--label", metavar="COL", help="OTHER's column of labels.  [default: label]")
@flags.node_table
@flags.spark
def compare(
    output: str,
    other: str,
    level: int | str | None,
    communities: int,
    label: str | None,
    id: str | None,
    encoding: str | None,
    scratch_dir: str | None,
    master: str | None,
    verbose: bool | None,
) -> None:
    """Score each level of the result in OUTPUT against OTHER.

    OTHER is a table of (id, label), or another result, whose best level gives the labels.
    """
    with opened([output, other], master, verbose) as source:
        number = level_number(level, source.result.manifest.levels)
        folder = readable(locate_result(other, source.workspace.session))
        if (folder / FILE_NAME).exists():
            if id or encoding or label:
                raise InputError(
                    f"{other} is a result, not a table. Leave out --id, --label and --encoding."
                )
            result, theirs = source.beside(folder, scratch_dir)
            labels = of_other_result(result, theirs, other)
        else:
            table = source.node_table(other, id, encoding)
            assert table is not None
            result = source.for_table([("membership", 1)], table, scratch_dir)
            labels = of_table(result, table.read(result.backend), label)._replace(source=other)
        lines = list(reports.comparison(result, labels, number, communities))
    click.echo("\n".join(lines))
