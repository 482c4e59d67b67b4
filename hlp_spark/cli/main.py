"""The commands and their flags.

`run` and `update` also decide here whether Spark starts at once, because the user has asked for it.
Otherwise they begin on the embedded back end.
"""

import atexit
import gc
import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

import click

from hlp_spark.backends.paths import locate_result
from hlp_spark.backends.site import needs_spark_to_find, reason_for_spark
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cli import analysis, display, flags, viewing
from hlp_spark.cli.config import read_config
from hlp_spark.cli.failures import reported, unwind_on_sigterm
from hlp_spark.cli.job import Job
from hlp_spark.cli.update import UpdateJob
from hlp_spark.options import UPDATE_OPTIONS
from hlp_spark.release import RELEASE
from hlp_spark.storage.manifest import FILE_NAME, read_manifest
from hlp_spark.storage.publish import readable
from hlp_spark.viewing.summary import summary


@click.group(
    commands=[analysis.describe, analysis.compare, viewing.explore, viewing.plot, viewing.export],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(RELEASE)
def cli() -> None:
    """Find nested communities in a graph by hierarchical label propagation."""


@cli.command()
@click.argument("input")
@click.argument("output")
@flags.algorithm()
@flags.reading
@click.option("--nodes", metavar="FILE", help="Table of node ids, to keep nodes without edges.")
@click.option("--id", metavar="COL", help="The node table's column of ids.  [default: id]")
@click.option("--initial", metavar="FILE", help="Table of (id, label): labels to start from.")
@click.option("--pinned", metavar="FILE", help="Table of (id, label): labels that stay.")
@click.option("--ids-from", metavar="OUTPUT", help="Earlier result whose community ids carry on.")
@flags.writing
@flags.spark
@flags.config
def run(input: str, output: str, **given: Any) -> None:
    """Read the edges in INPUT and write every level to the folder OUTPUT as Parquet."""
    _execute(partial(Job, input, output), output, run, given)


@cli.command()
@click.argument("previous")
@click.argument("output")
@click.option("--add", metavar="EDGES", help="Edges to add.")
@click.option("--remove", metavar="EDGES", help="Edges to remove, before any are added.")
@click.option(
    "--snapshot", metavar="EDGES", help="All edges as they are now, in place of those two."
)
@click.option("--nodes", metavar="FILE", help="Table of node ids to add, or to keep without edges.")
@click.option(
    "--remove-nodes", metavar="FILE", help="Table of node ids that leave, with their edges."
)
@click.option("--id", metavar="COL", help="Those two tables' column of ids.  [default: id]")
@flags.algorithm(UPDATE_OPTIONS)
@flags.reading
@flags.writing
@flags.spark
@flags.config
def update(previous: str, output: str, **given: Any) -> None:
    """Apply a change to the result in PREVIOUS, keeping its community ids, and write OUTPUT."""
    _execute(partial(UpdateJob, previous, output), output, update, given)


def _execute(
    job_of: Callable[[dict[str, Any]], Job | UpdateJob],
    output: str,
    command: click.Command,
    given: dict[str, Any],
) -> None:
    config = given.pop("config")
    with reported(verbose=bool(given["verbose"])):
        known = [parameter for parameter in command.params if parameter.name in given]
        settings, spark_settings = ({}, {}) if config is None else read_config(config, known)
    settings |= {name: value for name, value in given.items() if value not in (None, ())}
    verbose, master = settings.pop("verbose", False), settings.pop("master", None)
    spark_settings |= {} if master is None else {"spark.master": master}
    scratch_dir = [settings["scratch_dir"]] if "scratch_dir" in settings else []

    with reported(verbose=verbose, can_resume=True), display.progress_on_stderr():
        job = job_of(settings)
        if seems_local := not needs_spark_to_find(job.paths, spark_settings):
            job.prepare(None)  # so that a mistake is reported before Java starts
        with Workspace(None, spark_settings, verbose=verbose) as workspace:
            reason = reason_for_spark([*job.paths, *scratch_dir], spark_settings)
            if (
                reason is not None
                and not workspace.on_spark(reason).has_local_paths
                and seems_local
            ):
                job = job_of(settings)  # so that one command never uses two file systems
            manifest = job.run(workspace)
    click.echo(summary(manifest))
    click.echo(f"Written to {output}")


@cli.command()
@click.argument("output")
@click.option("--json", "as_json", is_flag=True, help="Print the manifest as JSON.")
def show(output: str, as_json: bool) -> None:
    """Print the levels of the result in OUTPUT."""
    with reported(verbose=False):
        is_clients = "SPARK_REMOTE" in os.environ and os.path.exists(f"{output}/{FILE_NAME}")
        with Workspace() as workspace:
            if needs_spark_to_find([output], {}) and not is_clients:
                workspace.on_spark(f"{output} may not be on this machine")
            manifest = read_manifest(readable(locate_result(output, workspace.session)))
    if as_json:
        click.echo(manifest.to_json())
        return
    click.echo(summary(manifest))
    for warning in manifest.warnings:
        click.echo(f"Warning: {warning}", err=True)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line and exit: 0 done, 2 bad input or usage, 1 any other failure."""
    unwind_on_sigterm()
    # Importing Numba and pandas makes many objects that last. Searching them for garbage, again
    # and again and once more at the exit, would take a fifth of a small run's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    cli.main(arguments, prog_name="hlp-spark")
