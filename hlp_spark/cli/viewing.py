"""The commands that turn a result into one file to look at."""

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import click
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.metrics import best_level, checked_level
from hlp_spark.cleaning.bad_rows import BadRows
from hlp_spark.cli import display, flags
from hlp_spark.cli.failures import reported
from hlp_spark.cli.session import spark_session
from hlp_spark.cli.site import needs_spark_to_find
from hlp_spark.errors import InputError, shown
from hlp_spark.reading.columns import Columns
from hlp_spark.reading.files import GraphFiles
from hlp_spark.reading.source import ReadOptions
from hlp_spark.spark.paths import is_remote, locate_result
from hlp_spark.spark.scratch import Scratch
from hlp_spark.spark.sharing import scratch_folder
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.publish import readable
from hlp_spark.storage.result import Result
from hlp_spark.viewing.explorer import page
from hlp_spark.viewing.nodes import as_text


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
    with (
        _Viewing(output, file, master, verbose).opened((".html", ".htm")) as (result, path),
        Scratch(result.spark, scratch_folder(result.spark, scratch_dir)) as scratch,
    ):
        reading = ReadOptions(Columns(id, name), encoding=encoding)
        names = None if nodes is None else _names(nodes, reading, result, scratch)
        path.write_bytes(page(result, names, scratch).encode())


@click.command()
@click.argument("output")
@click.argument("file", metavar="PICTURE.png")
@click.option("--level", metavar="N", type=int, multiple=True, help="A panel.  [default: the best]")
@click.option("--input-graph", is_flag=True, help="Draw the input, coloured by community.")
@flags.spark
def plot(
    output: str,
    file: str,
    level: tuple[int, ...],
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
    with _Viewing(output, file, master, verbose).opened((".png", ".svg")) as (result, path):
        figures = result.manifest.levels
        levels = [checked_level(one, len(figures)) for one in level] or [best_level(figures)]
        picture.plot(result, levels, path, input_graph=input_graph)


@click.command()
@click.argument("output")
@click.argument("file", metavar="GRAPH.graphml")
@click.option("--level", metavar="N", type=int, help="0 is the input graph.  [default: the best]")
@flags.spark
def export(
    output: str, file: str, level: int | None, master: str | None, verbose: bool | None
) -> None:
    """Write a level of the result in OUTPUT as GraphML or GEXF, for Gephi or Cytoscape."""
    from hlp_spark.viewing import graphs  # networkx is slow to import

    with _Viewing(output, file, master, verbose).opened(graphs.WRITERS) as (result, path):
        graphs.export(result, best_level(result.manifest.levels) if level is None else level, path)


@dataclass(frozen=True)
class _Viewing:
    output: str
    file: str
    master: str | None
    verbose: bool | None

    @contextmanager
    def opened(self, endings: Collection[str]) -> Iterator[tuple[Result, Path]]:
        """Lend the result, and a path whose file replaces `file` if the block succeeds."""
        with reported(verbose=bool(self.verbose)), display.progress_on_stderr():
            target = self._target(endings)
            if not needs_spark_to_find([self.output], {}):
                read_manifest(readable(locate_result(self.output, None)))  # before Java starts
            with (
                tempfile.TemporaryDirectory(prefix=".hlp-spark-", dir=target.parent) as draft,
                spark_session(self.master, {}, verbose=bool(self.verbose)) as spark,
            ):
                folder = readable(locate_result(self.output, spark))
                yield Result(spark, folder, read_manifest(folder)), Path(draft, target.name)
                os.replace(Path(draft, target.name), target)
        click.echo(f"Written to {self.file}")

    def _target(self, endings: Collection[str]) -> Path:
        target = Path(self.file).expanduser()
        if target.suffix.lower() not in endings:
            raise InputError(f"The name {shown(self.file)} must end in {' or '.join(endings)}.")
        if is_remote(self.file) or target.is_dir() or not os.access(target.parent, os.W_OK):
            raise InputError(
                f"Cannot write {self.file}. Name a file in a folder of this machine that exists."
            )
        return target


def _names(path: str, reading: ReadOptions, result: Result, scratch: Scratch) -> DataFrame:
    """Return (id, name). The two columns are read as an edge's ends are."""
    if result.manifest.options.get("bipartite"):
        raise InputError("A node table does not say on which side a node is. Leave out --nodes.")
    try:
        files = GraphFiles(path, None, reading, scratch.spark)
        rows = files.read(scratch, BadRows(skip=False), as_text=True).edges
    except InputError as error:
        raise InputError(f"In the node table (--id is src, --name is dst): {error}") from error
    names = rows.groupBy(as_text(rows, "src").alias("id")).agg(
        F.min(as_text(rows, "dst")).alias("name")
    )
    members = result.membership(1)
    if members.select(as_text(members, "id").alias("id")).join(names, "id", "left_semi").isEmpty():
        raise InputError(f"No id in {path} is a node of the result. Check --nodes and --id.")
    return scratch.cut(names).frame
