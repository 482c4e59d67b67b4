"""The commands that turn a result into one file to look at."""

import click

from hlp_spark.algorithm.metrics import level_number
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.cli import flags
from hlp_spark.cli.failures import reported
from hlp_spark.cli.opening import INPUT_GRAPH, TABLE_ENDINGS, StoredTable, opened_for_file
from hlp_spark.errors import InputError
from hlp_spark.viewing.files import PAGE_ENDINGS, PICTURE_ENDINGS, pictures


@click.command()
@click.argument("output")
@click.argument("file", metavar="PAGE.html")
@click.option("--nodes", metavar="FILE", help="Table of nodes, with names and other values.")
@click.option("--name", metavar="COL", help="Its column of names.  [default: name]")
@flags.node_table
@flags.spark
def explore(
    output: str,
    file: str,
    nodes: str | None,
    name: str | None,
    id: str | None,
    encoding: str | None,
    scratch_dir: str | None,
    master: str | None,
    verbose: bool | None,
) -> None:
    """Write a page for browsing the result in OUTPUT. It is one file, and works offline."""
    from hlp_spark.viewing.explorer import page

    with opened_for_file([output, nodes], file, PAGE_ENDINGS, master, verbose) as (source, path):
        table = source.node_table(nodes, id, encoding, name)
        result = source.for_table([*INPUT_GRAPH, *_level(1)], table, scratch_dir)
        rows = table.read(result.backend) if table else None
        attributes = Attributes.of(result, rows, may_repeat=True) if rows else None
        path.write_bytes(page(result, attributes, name).encode())


@click.command()
@click.argument("output")
@click.argument("file", metavar="PICTURE.png")
@flags.level(multiple=True, help="A panel.  [default: best]")
@click.option("--input-graph", is_flag=True, help="Draw the input, coloured by community.")
@flags.spark
def plot(
    output: str,
    file: str,
    level: tuple[int | str, ...],
    input_graph: bool,
    master: str | None,
    verbose: bool | None,
) -> None:
    """Draw levels of the result in OUTPUT, as PNG or SVG."""
    with reported(verbose=bool(verbose)):
        picture = pictures()
    with opened_for_file([output], file, PICTURE_ENDINGS, master, verbose) as (source, path):
        written = source.result.manifest.levels
        levels = [level_number(one, written) for one in level or ["best"]]
        if input_graph:
            picture.check_size(source.result.manifest)  # before Spark may start
        in_memory = source.fits(INPUT_GRAPH if input_graph else _level(min(levels)))
        picture.plot(source.for_view(in_memory=in_memory), levels, path, input_graph=input_graph)


@click.command()
@click.argument("output")
@click.argument("file")
@flags.level(help="For a graph, 0 is the input.  [default: all for a table, best for a graph]")
@click.option("--nodes", metavar="FILE", help="Table of nodes, whose other columns are added.")
@flags.node_table
@flags.spark
def export(
    output: str,
    file: str,
    level: int | str | None,
    nodes: str | None,
    id: str | None,
    encoding: str | None,
    scratch_dir: str | None,
    master: str | None,
    verbose: bool | None,
) -> None:
    """Write the result in OUTPUT as one FILE, whose ending says what it holds.

    A .csv or .parquet file has each node with its community at every level, or at the one --level.
    A .graphml or .gexf file has one level as a graph, for Gephi or Cytoscape.
    """
    endings = *TABLE_ENDINGS, ".graphml", ".gexf"
    with opened_for_file([output, nodes], file, endings, master, verbose) as (source, path):
        result, table = source.result, source.node_table(nodes, id, encoding)
        if path.suffix.lower() in TABLE_ENDINGS:
            from hlp_spark.viewing import paths, table_files

            number = None if level is None else level_number(level, result.manifest.levels)
            attributes = None
            if table is not None:
                result, attributes = source.with_attributes([("membership", 1)], table, scratch_dir)
            table_files.write(paths.exported(result, number, attributes), path)
            return
        from hlp_spark.viewing import graphs  # networkx is slow to import

        if nodes is not None:
            raise InputError("--nodes adds columns to a table. Export .csv or .parquet.")
        number = graphs.checked(result.manifest, level)
        in_memory = source.fits(_level(number) if number else INPUT_GRAPH)
        graphs.export(source.for_view(in_memory=in_memory), number, path)


def _level(number: int) -> list[StoredTable]:
    return [("communities", number), ("superedges", number)]
