"""The commands that turn a result into one file to look at."""

from collections.abc import Iterator
from functools import partial

import click
import pyarrow as pa

from hlp_spark.algorithm.metrics import LEVEL_NAMES, level_number
from hlp_spark.cli import flags
from hlp_spark.cli.failures import reported
from hlp_spark.cli.opening import TABLE_ENDINGS, Opened, opened
from hlp_spark.errors import InputError
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.node_table import NodeTable
from hlp_spark.reading.source import ReadOptions

_INPUT_GRAPH: list[tuple[str, int | None]] = [("edges", None), ("membership", 1)]
_level_flag = partial(
    click.option, "--level", metavar="N|best|top", type=flags.NumberOrWord(int, *LEVEL_NAMES)
)


@click.command()
@click.argument("output")
@click.argument("file", metavar="PAGE.html")
@click.option("--nodes", metavar="FILE", help="Table of nodes, to show their names.")
@click.option("--id", metavar="COL", default="id", help="Its column of ids.", show_default=True)
@click.option("--name", metavar="COL", default="name", help="Its names.", show_default=True)
@click.option("--encoding", metavar="NAME", help="Of a table that is not Unicode, such as cp1252.")
@click.option("--scratch-dir", metavar="FOLDER", help="Storage that all executors share.")
@flags.spark
def explore(
    output: str,
    file: str,
    nodes: str | None,
    id: str,
    name: str,
    encoding: str | None,
    scratch_dir: str | None,
    master: str | None,
    verbose: bool | None,
) -> None:
    """Write a page for browsing the result in OUTPUT. It is one file, and works offline."""
    from hlp_spark.viewing.explorer import page
    from hlp_spark.viewing.names import names

    with opened([output, nodes], file, (".html", ".htm"), master, verbose) as (source, path):
        table = _node_table(source, nodes, id, encoding)
        in_memory = _fits(source, [*_INPUT_GRAPH, *_level(1)], table)
        result = source.with_scratch(scratch_dir, in_memory=in_memory)
        reading = ReadOptions(Columns(id, name), encoding=encoding, of_edges=False)
        named = None if nodes is None else names(result, nodes, reading)
        path.write_bytes(page(result, named).encode())


@click.command()
@click.argument("output")
@click.argument("file", metavar="PICTURE.png")
@_level_flag(multiple=True, help="A panel.  [default: best]")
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
        try:
            from hlp_spark.viewing import picture
        except ImportError as error:
            raise InputError(
                f"Pictures need Matplotlib and SciPy ({error}). Install them, or hlp-spark with "
                "its plot extra."
            ) from error
    with opened([output], file, (".png", ".svg"), master, verbose) as (source, path):
        written = source.result.manifest.levels
        levels = [level_number(one, written) for one in level or ["best"]]
        if input_graph:
            picture.check_size(source.result.manifest)
        in_memory = source.fits(_INPUT_GRAPH if input_graph else _level(min(levels)))
        picture.plot(source.for_view(in_memory=in_memory), levels, path, input_graph=input_graph)


@click.command()
@click.argument("output")
@click.argument("file")
@_level_flag(help="Of a graph; 0 is the input.  [default: best]")
@click.option("--nodes", metavar="FILE", help="Table of nodes, whose other columns are added.")
@click.option("--id", metavar="COL", help="Its column of ids.  [default: id]")
@click.option("--encoding", metavar="NAME", help="Of a table that is not Unicode, such as cp1252.")
@click.option("--scratch-dir", metavar="FOLDER", help="Storage that all executors share.")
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

    A .csv or .parquet file has each node with its community at every level. A .graphml or .gexf
    file has one level as a graph, for Gephi or Cytoscape.
    """
    endings = *TABLE_ENDINGS, ".graphml", ".gexf"
    with opened([output, nodes], file, endings, master, verbose) as (source, path):
        if nodes is None and (id or encoding):
            raise InputError("--id and --encoding are for the node table. Add --nodes.")
        if path.suffix.lower() in TABLE_ENDINGS:
            from hlp_spark.viewing import table_files

            if level is not None:
                raise InputError("A table has a column for every level. Leave out --level.")
            table = _node_table(source, nodes, id, encoding)
            table_files.write(_paths(source, table, scratch_dir), path)
            return
        from hlp_spark.viewing import graphs  # networkx is slow to import

        if nodes is not None:
            raise InputError("--nodes adds columns to a table. Export .csv or .parquet.")
        manifest = source.result.manifest
        number = graphs.checked(manifest, level)
        in_memory = source.fits(_level(number) if number else _INPUT_GRAPH)
        graphs.export(source.for_view(in_memory=in_memory), number, path)


def _node_table(
    source: Opened, path: str | None, id: str | None, encoding: str | None
) -> NodeTable | None:
    if path is None:
        return None
    if source.result.manifest.options.get("bipartite"):
        raise InputError("A node table does not say on which side a node is. Leave out --nodes.")
    return NodeTable(path, id, encoding, source.workspace.session)


def _paths(source: Opened, nodes: NodeTable | None, scratch_dir: str | None) -> Iterator[pa.Table]:
    from hlp_spark.viewing import paths

    if nodes is None:
        return paths.streamed(source.result)
    in_memory = _fits(source, [("membership", 1)], nodes)
    return paths.with_columns(source.with_scratch(scratch_dir, in_memory=in_memory), nodes)


def _level(number: int) -> list[tuple[str, int | None]]:
    return [("communities", number), ("superedges", number)]


def _fits(source: Opened, tables: list[tuple[str, int | None]], nodes: NodeTable | None) -> bool:
    if nodes is None:
        return source.fits(tables)
    return not nodes.needs_spark and source.fits(tables, nodes.stored_bytes)
