"""One update from a stored result and the files of a change to an output folder."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import pyarrow as pa

from hlp_spark.backends.locations import Location
from hlp_spark.backends.paths import locate
from hlp_spark.backends.rows import Frame
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.report import InputReport
from hlp_spark.cli.job import Placement, opened_earlier, read_options, scratch_for
from hlp_spark.cli.resume import Attempt
from hlp_spark.errors import InputError
from hlp_spark.reading.columns import usual_id
from hlp_spark.reading.graph_files import GraphFiles
from hlp_spark.reading.node_lists import NodeListFile
from hlp_spark.storage.manifest import Manifest
from hlp_spark.storage.publish import check_output, staged
from hlp_spark.storage.result import Result
from hlp_spark.system.sessions import Session
from hlp_spark.update.pipeline import Updater
from hlp_spark.update.plan import EDGE_INPUTS, NODE_INPUTS, Plan, check_inputs


class UpdateJob:
    """The settings of `update`, from the flags and the TOML file."""

    def __init__(self, previous: str, output: str, settings: dict[str, Any]) -> None:
        rest = dict(settings)
        self._previous, self._output = previous, output
        self._given_paths: dict[str, str] = {
            name: rest.pop(name) for name in (*EDGE_INPUTS, *NODE_INPUTS) if name in rest
        }
        self._reading, self._placement = read_options(rest), Placement.taken_from(rest)
        check_inputs(self._given_paths, self._reading.id)
        self._resume: bool = rest.pop("resume", False)
        self._given = rest
        self._edge_files: dict[str, GraphFiles] = {}
        self._node_files: dict[str, NodeListFile] = {}
        self._inputs: list[Location] = []

    @property
    def paths(self) -> list[str]:
        return [self._output, self._previous, *self._given_paths.values()]

    def prepare(self, spark: Session | None) -> None:
        """Check the paths and the files' beginnings, once. Local paths need no `spark`."""
        if self._inputs:
            return
        output = locate(self._output, spark)
        self._folder, self._manifest = opened_earlier(self._previous, output, spark)
        self._plan = plan = Plan.of(self._manifest, self._reading.columns, self._given)
        options = plan.options
        reading = replace(self._reading, directed=options.directed, bipartite=options.bipartite)
        reading = replace(reading, id=usual_id(reading.id, plan.id_columns))
        for name, path in self._given_paths.items():
            if name in EDGE_INPUTS:
                of_edges = replace(reading, columns=plan.columns[name])
                self._edge_files[name] = GraphFiles(path, None, of_edges, spark)
            else:
                id_type = Result(Workspace(spark).backend, self._folder, self._manifest).id_type
                self._node_files[name] = NodeListFile(name, path, id_type, reading, spark)
        inputs = [self._folder]
        for files in (self._edge_files, self._node_files):
            inputs += [location for one in files.values() for location in one.locations]
        overwrite = self._placement.overwrite
        check_output(output, overwrite=overwrite, inputs=inputs, resume=self._resume)
        self._placement.check_scratch([output, *inputs], spark)
        self._inputs = inputs

    def run(self, workspace: Workspace) -> Manifest:
        self.prepare(workspace.session)
        placement, output = self._placement, locate(self._output, workspace.session)
        with (
            staged(
                output, overwrite=placement.overwrite, inputs=self._inputs, resume=self._resume
            ) as stage,
            scratch_for(workspace, stage, placement.scratch_dir),
        ):
            updater = self._updater(workspace)
            compact = self._manifest.compact if placement.compact is None else placement.compact
            if self._resume:
                options, overwrite = self._plan.options, placement.overwrite
                this = Attempt(output, updater.fingerprint, options, compact, overwrite)
                if (manifest := this.take_over(stage, workspace.backend)) is not None:
                    return manifest
            return updater.build(stage.result, stage.checkpoints).finish(compact=compact).manifest

    def _updater(self, workspace: Workspace) -> Updater:
        """Read the files of the change."""
        options, engines = self._plan.options, self._plan.engines(workspace)
        previous = Result(workspace.backend, self._folder, self._manifest)
        report, as_text = InputReport(options.skip_bad_rows), previous.id_type == pa.string()
        edges, nodes = {}, dict[str, Frame]()
        for name, source in self._edge_files.items():
            read = source.read(workspace.backend, report, as_text=as_text)
            edges[name] = read.edges, read.names
            if read.bipartite and not options.bipartite:
                raise InputError(
                    f"{self._given_paths[name]} declares a bipartite graph, and the earlier "
                    "result is of none. Give the change as a plain table of edges."
                )
            if name == "snapshot" and read.declared is not None:
                nodes[name] = read.declared
        for name, file in self._node_files.items():
            nodes[name] = file.read(workspace.backend, report)
        previous = replace(previous, backend=workspace.backend)  # a format may have started Spark
        with ExitStack() as checks:
            for source in self._edge_files.values():
                checks.enter_context(source.unchanged())
            return Updater.of(previous, edges, nodes, self._plan, report, engines)
