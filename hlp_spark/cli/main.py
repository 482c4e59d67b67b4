"""The commands and their flags."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NoReturn

import click

from hlp_spark.cli import display
from hlp_spark.cli.config import read_config
from hlp_spark.cli.failures import reported, unwind_on_sigterm
from hlp_spark.cli.job import Job
from hlp_spark.cli.session import needs_spark_to_find, spark_session
from hlp_spark.options import Options
from hlp_spark.reading.decimals import MARKS
from hlp_spark.reading.formats import FILE_FORMATS
from hlp_spark.storage.locations import locate
from hlp_spark.storage.manifest import read_manifest
from hlp_spark.storage.publish import readable


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hlp-spark")
def cli() -> None:
    """Find nested communities in a graph by hierarchical label propagation on Spark."""


def _algorithm_flags(command: Any) -> Any:
    for option in reversed(fields(Options)):
        flag, rule = option.name.replace("_", "-"), option.metadata
        if rule.get("type") is bool:
            add = click.option(f"--{flag}/--no-{flag}", default=None, help=rule["help"])
        else:
            default = "no limit" if option.default is None else option.default
            add = click.option(
                f"--{flag}",
                type=click.Choice(rule["choices"]) if "choices" in rule else rule["type"],
                metavar=None if "choices" in rule else "N",
                help=f"{rule['help']}  [default: {default}]",
            )
        command = add(command)
    return command


@cli.command()
@click.argument("input")
@click.argument("output")
@_algorithm_flags
@click.option("--src", metavar="COL", help="Column of one end, by name or position from 1.")
@click.option("--dst", metavar="COL", help="Column of the other end.")
@click.option("--weight", metavar="COL", help="Column of weights. Without it every edge weighs 1.")
@click.option("--nodes", metavar="FILE", help="Table of node ids, to keep nodes without edges.")
@click.option(
    "--format",
    metavar="NAME",
    help=f"{', '.join(FILE_FORMATS)}, table, or any other Spark source.  [default: detected]",
)
@click.option("--read-option", metavar="KEY=VALUE", multiple=True, help="For a Spark source.")
@click.option("--encoding", metavar="NAME", help="Of text that is not Unicode, such as cp1252.")
@click.option("--decimal", type=click.Choice(list(MARKS)), help="In weights.  [default: detected]")
@click.option("--skip-lines", metavar="N", type=int, help="Skip the first lines of each file.")
@click.option("--delimiter", metavar="CHAR", help="A character, tab or space.  [default: detected]")
@click.option("--header/--no-header", default=None, help="[default: detected]")
@click.option("--compact/--no-compact", default=None, help="Store membership for level 1 only.")
@click.option("--overwrite/--no-overwrite", default=None, help="Replace an earlier result.")
@click.option("--resume/--no-resume", default=None, help="Go on from an earlier attempt, if any.")
@click.option(
    "--scratch-dir",
    metavar="FOLDER",
    help="Storage for working tables that all executors share.  [default: beside OUTPUT]",
)
@click.option("--master", metavar="URL", help="Spark master.  [default: this machine]")
@click.option("--verbose/--no-verbose", default=None, help="Show Spark's log and stack traces.")
@click.option("--config", metavar="FILE", help="TOML file of these options. Flags override it.")
def run(input: str, output: str, config: str | None, **flags: Any) -> None:
    """Read the edges in INPUT and write every level to the folder OUTPUT as Parquet."""
    with reported(verbose=bool(flags["verbose"])):
        known = [parameter for parameter in run.params if parameter.name in flags]
        settings, spark_settings = ({}, {}) if config is None else read_config(config, known)
    settings |= {name: value for name, value in flags.items() if value not in (None, ())}
    verbose, master = settings.pop("verbose", False), settings.pop("master", None)

    with reported(verbose=verbose), display.progress_on_stderr():
        job = Job(input, output, settings)
        if not needs_spark_to_find(job.paths, spark_settings):
            job.prepare(None)  # so that a mistake is reported before Java starts
        with spark_session(master, spark_settings, verbose=verbose) as spark:
            manifest = job.run(spark)
    click.echo(display.summary(manifest))
    click.echo(f"Written to {output}")


@cli.command()
@click.argument("output")
@click.option("--json", "as_json", is_flag=True, help="Print the manifest as JSON.")
def show(output: str, as_json: bool) -> None:
    """Print the levels of the result in OUTPUT."""
    with reported(verbose=False):
        if needs_spark_to_find([output], {}):
            with spark_session(None, {}, verbose=False) as spark:
                manifest = read_manifest(readable(locate(output, spark)))
        else:
            manifest = read_manifest(readable(locate(output, None)))
    if as_json:
        click.echo(manifest.to_json())
        return
    click.echo(display.summary(manifest))
    for warning in manifest.warnings:
        click.echo(f"Warning: {warning}", err=True)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command line and exit: 0 done, 2 bad input or usage, 1 any other failure."""
    unwind_on_sigterm()
    cli.main(arguments, prog_name="hlp-spark")
