"""`Hierarchy` is what `detect` and `load` return: a result's tables, and what to do with them."""

import atexit
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hlp_spark.algorithm.metrics import Level, best_level, level_number
from hlp_spark.analysis.attributes import Attributes
from hlp_spark.analysis.comparing import Labels, compare, matches, of_other_result, of_table
from hlp_spark.analysis.describing import describe
from hlp_spark.analysis.node_stats import node_stats
from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.backends.paths import locate_result
from hlp_spark.backends.rows import Frame, Rows
from hlp_spark.backends.workspace import Workspace
from hlp_spark.cleaning.report import InputReport
from hlp_spark.errors import InputError
from hlp_spark.reading.columns import Choice, Columns, usual_id
from hlp_spark.reading.node_lists import side_columns
from hlp_spark.reading.node_table import NodeRows
from hlp_spark.reading.source import ReadOptions
from hlp_spark.storage.publish import staged
from hlp_spark.storage.result import Result
from hlp_spark.system.sessions import Session
from hlp_spark.update.pipeline import Updater
from hlp_spark.update.plan import EDGE_INPUTS, NODE_INPUTS, Plan, check_inputs
from hlp_spark.user_tables import Kind, converted, session_of, user_table, user_tables
from hlp_spark.viewing import files
from hlp_spark.viewing.paths import paths
from hlp_spark.viewing.summary import html_summary
from hlp_spark.viewing.tree import tree


class Hierarchy:
    """Nested communities, from level 1, the finest, upwards. Made by `detect` or `load`.

    Wherever a method takes a `level`, that is a number, "top", or "best", which is the default.
    Tables are of the kind that `detect` was given, or that `load` says.

    A hierarchy from `detect` lives in scratch files until `close`, the end of a `with` block or
    the end of the Python process. Garbage collection leaves them, because Spark DataFrames taken
    from the hierarchy may still be in use.
    """

    def __init__(self, result: Result, kind: Kind, temporary: Folder | None = None) -> None:
        backend = result.workspace.spark if kind == "spark" else result.workspace.arrow
        self._result, self._kind = replace(result, backend=backend), kind
        self._temporary = temporary
        self._closed = False
        if temporary is not None:
            atexit.register(self._close_at_exit)

    @property
    def levels(self) -> list[Level]:
        """One record a level, finest first, with the attributes level, communities, superedges,
        modularity, largest_share, iterations, converged, engine, seconds, objective, resolution
        and persistence."""
        return list(self._result.manifest.levels)

    @property
    def best_level(self) -> int:
        """The number of the best level: by the score's objective or, under votes, by modularity.
        Under `resolution="auto"` it is the most persistent."""
        return best_level(self.levels)

    def membership(self, level: int | str | None = None) -> Any:
        """Return (id, community) for every input node, at `level` or else the best level.

        With pins, this and `communities` add the column label: the community's, or null.
        """
        result, number = self._open(), self._number(level)
        return self._table(result.labelled(result.membership(number), number))

    def paths(self) -> Any:
        """Return (id, level_1, level_2, ...): every input node, and its community at each level.

        In a bipartite graph, side follows id.
        """
        return self._table(paths(self._open()))

    def communities(self, level: int | str | None = None) -> Any:
        """Return (community, parent, size, internal_weight, volume, conductance, top_member)."""
        result, number = self._open(), self._number(level)
        return self._table(result.labelled(result.table("communities", number), number))

    def tree(self) -> Any:
        """Return a row for each distinct community, however many levels it spans.

        The columns are key, parent_key, level, community, size, is_leaf and fingerprint. `level` is
        the highest that has the community. The fingerprint changes only if its members do.
        """
        return self._table(tree(self._open()))

    def superedges(self, level: int | str | None = None) -> Any:
        """Return (src, dst, edges, weight) for each pair of linked communities.

        In an undirected graph, src < dst.
        """
        return self._table(self._open().table("superedges", self._number(level)))

    def edges(self) -> Any:
        """Return (src, dst, weight) for the cleaned input: each edge once, and no self-loops."""
        return self._table(self._open().table("edges"))

    def node_stats(self, level: int | str | None = None) -> Any:
        """Return how each node is tied to its own community, and to the next one.

        The columns are id, community, degree, weight, internal_weight, other_community and
        other_weight. `other_community` is the one that the node has most weight to besides its own,
        or null. Edges count in either direction, and also if `max_degree` has set them aside.
        """
        return self._table(node_stats(self._open(), self._number(level)))

    def describe(
        self, nodes: Any, level: int | str | None = None, top: int = 3, *, id: Choice = None
    ) -> Any:
        """Return each community's `top` commonest values in each column of a table of nodes.

        The columns are community, column, value, nodes, share and lift. `share` is of the
        community's nodes, and `lift` is that share divided by the value's share of all nodes. A
        number's value is the range of its quartile, such as "18 to 25".

        Args:
            nodes: A table with a row for each node, or for some.
            id: Its column of ids, as for `detect`.
        """
        result, number = self._open(), self._number(level)
        attributes = Attributes.of(result, self._node_rows("nodes", nodes, id))
        return self._table(describe(result, attributes, number, top))

    def compare(self, other: Any, *, id: Choice = None) -> Any:
        """Score each level against labels, as (level, nodes, nmi, ari, precision, recall, f1).

        The scores are over the `nodes` that both have. The last three count pairs of nodes:
        precision is the share of those in one community that also have one label.

        Args:
            other: A table of (id, label), or a hierarchy, whose best level gives the labels.
            id: The table's column of ids, as for `detect`.
        """
        result = self._open()
        return self._table(result.backend.frame(compare(result, self._labels(other, id))))

    def matches(self, other: Any, level: int | str | None = None, *, id: Choice = None) -> Any:
        """Return (community, label, nodes, jaccard): the closest label to each community.

        That label has the highest Jaccard index, over the nodes that have a community and a label.
        `nodes` counts those that the two share. `other` and `id` are as for `compare`.
        """
        result, number = self._open(), self._number(level)
        return self._table(matches(result, self._labels(other, id), number))

    def explore(
        self,
        file: str | os.PathLike[str] | None = None,
        *,
        nodes: Any = None,
        id: Choice = None,
        name: str | None = None,
        scratch_dir: str | os.PathLike[str] | None = None,
    ) -> Any:
        """Make the page of `hlp-spark explore`, and return an object that shows it in a notebook.

        Args:
            file: Where on this machine to write the page, if anywhere. It ends in .html.
            nodes, id, name: A table of nodes, its column of ids, and its column of names. The
                page describes the communities by the table's other columns.
            scratch_dir: As for `detect`.
        """
        from hlp_spark.viewing.explorer import Page, page

        if nodes is None and (id is not None or name is not None):
            raise InputError("id and name are columns of nodes. Give nodes too, or leave them out.")
        result = self._open()
        target = None if file is None else files.checked_target(file, files.PAGE_ENDINGS)
        table = None if nodes is None else self._node_rows("nodes", nodes, id)
        workspace = Workspace(result.workspace.session if self._kind == "spark" else None)
        with workspace.scratch_in(workspace.new_scratch_folder(scratch_dir)):
            result = replace(result, backend=workspace.backend)
            attributes = Attributes.of(result, table, may_repeat=True) if table else None
            html = page(result, attributes, name)
        if target:
            with files.drafted(target) as path:
                path.write_bytes(html.encode())
        return Page(html)

    def plot(
        self,
        file: str | os.PathLike[str] | None = None,
        *,
        level: int | str | Sequence[int | str] | None = None,
        input_graph: bool = False,
    ) -> Any:
        """Draw what `hlp-spark plot` does, and return the Matplotlib figure.

        Args:
            file: Where on this machine to save the picture, if anywhere. It ends in .png or .svg.
            level: One level, or a list of them for a panel each.
            input_graph: Draw the input, coloured by community, in place of the supergraph.
        """
        result, plot = self._open(), files.pictures().plot
        chosen = level if isinstance(level, list | tuple | range) and level else [level]
        levels = list(map(self._number, chosen))
        if file is None:
            return plot(result, levels, None, input_graph=input_graph)
        with files.drafted(files.checked_target(file, files.PICTURE_ENDINGS)) as path:
            return plot(result, levels, path, input_graph=input_graph)

    def edge_membership(self) -> Any:
        """Return (src, dst, community) for every edge, if `edge_communities` was set."""
        return self._table(self._open().edge_table("edge_membership"))

    def overlapping_membership(self) -> Any:
        """Return (id, community, edges, share) for each node and each community of its edges."""
        return self._table(self._open().edge_table("overlapping_membership"))

    def update(
        self,
        add: Any = None,
        remove: Any = None,
        *,
        snapshot: Any = None,
        nodes: Any = None,
        remove_nodes: Any = None,
        src: Choice = None,
        dst: Choice = None,
        weight: str | int | None = None,
        id: Choice = None,
        scratch_dir: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> "Hierarchy":
        """Return the hierarchy of the changed graph, in which surviving communities keep their ids.

        A node moves only if the change, with those before it, gives it a cause to. This hierarchy
        stays as it is.

        Args:
            add, remove: Tables with a row per edge. Edges are removed first, then added.
            snapshot: In place of those two, the whole table of edges as it is now, or a graph.
                The change is worked out from it. Nodes that it lacks leave, unless in `nodes`.
            nodes: A table of ids that the graph is to have, with or without edges.
            remove_nodes: A table of ids that leave with their edges, whatever the other tables
                say. For a bipartite graph, it and `nodes` also need the column side.
            src, dst, weight: The columns of the edges. The default is those of the first run.
            id: The column of ids in `nodes` and `remove_nodes`, as for `detect`.
            scratch_dir: As for `detect`.
            **options: engine, driver_max_edges, max_iterations and skip_bad_rows. All others stay
                as they were; to change them, call `detect` with `ids_from`.

        Raises:
            InputError: A column or a row is unusable, or the hierarchy has edge communities.
        """
        previous = self._open()
        plan = Plan.of(previous.manifest, Columns(src, dst, weight), options)
        is_directed, is_bipartite = plan.options.directed, plan.options.bipartite
        given = {"add": add, "remove": remove, "snapshot": snapshot}
        given |= {"nodes": nodes, "remove_nodes": remove_nodes}
        reading = ReadOptions(Columns(), directed=is_directed, bipartite=is_bipartite)
        tables = user_tables(given, "snapshot", reading)
        check_inputs(tables, id)
        id = usual_id(id, plan.id_columns)
        report = InputReport(plan.options.skip_bad_rows)
        edges = {
            name: tables[name].edges(replace(reading, columns=plan.columns[name]), report)
            for name in EDGE_INPUTS
            if name in tables
        }
        lists = {
            name: tables[name].labels(side_columns(name, id))
            if is_bipartite
            else tables[name].ids(id)
            for name in NODE_INPUTS
            if name in tables
        }

        def build(workspace: Workspace, folder: Folder) -> Result:
            engines = plan.engines(workspace)
            earlier = replace(previous, backend=workspace.backend)
            return Updater.of(earlier, edges, lists, plan, report, engines).build(folder)

        session = previous.workspace.session or session_of(tables)
        return temporary_hierarchy(session, self._kind, scratch_dir, build)

    def changes(self, level: int | str | None = None, *, cause: bool = False) -> Any:
        """Return (change, id, before, after, nodes): how a level differs from the earlier result's.

        Args:
            level: The default is the best level.
            cause: Add the column cause, which tells a node's own move from its community's.

        Raises:
            InputError: The hierarchy comes neither from `update` nor from `detect` with `ids_from`.
        """
        result = self._open()
        if (update := result.manifest.update) is None:
            raise InputError(
                "This hierarchy has no changes, as it does not come from an update or from a run "
                "with ids_from."
            )
        if cause and not update.has_causes:
            raise InputError(
                "Releases before 0.3 did not record the cause of a move. Leave it out."
            )
        rows = result.table("changes", self._number(level, len(update.changes)))
        return self._table(rows if cause else rows.drop("cause", strict=False))

    def to_networkx(self, level: int | str | None = None) -> Any:
        """Return a level's supergraph, with the columns of its two tables as attributes.

        Level 0 is the input graph, whose nodes have their communities as level_1, level_2, ...
        """
        from hlp_spark.viewing.graphs import level_graph  # networkx is slow to import

        result = self._open()
        if isinstance(result.folder, LocalLocation):
            result = replace(result, backend=result.workspace.arrow)
        return level_graph(result, level, text_ids=False)

    def to_graphframe(self, level: int | str | None = None) -> Any:
        """Return a level's supergraph as a GraphFrame, which needs graphframes-py and its jar.

        The vertices are `communities`, with `id` for `community`; the edges are `superedges`.
        """
        if self._kind != "spark":
            raise InputError(
                "A GraphFrame needs Spark. Write the hierarchy, and load it with a session."
            )
        from hlp_spark.backends.spark.java_errors import Py4JError

        vertices = self.communities(level).withColumnRenamed("community", "id")
        edges = self.superedges(level)
        try:
            from graphframes import GraphFrame

            return GraphFrame(vertices, edges)
        except (ImportError, Py4JError) as error:
            raise InputError(
                "GraphFrames is not available. Install graphframes-py, and start Spark with its "
                "jar: --packages io.graphframes:graphframes-spark4_2.13:VERSION."
            ) from error

    def write(
        self, path: str | os.PathLike[str], *, compact: bool = False, overwrite: bool = False
    ) -> None:
        """Write every level as Parquet under `path`.

        Args:
            path: A new or empty folder. Over Spark Connect it may be one that only the server sees.
            compact: Store membership for level 1 only; the rest follows from `parent`.
            overwrite: Replace an earlier result at `path`. No other folder is ever replaced.
        """
        result = self._open()
        output = locate_result(path, result.workspace.session)
        if not isinstance(output, Location):
            from hlp_spark.storage.in_place import write_in_place  # needs PySpark

            write_in_place(result, output, compact=compact, overwrite=overwrite)
            return
        inputs = [result.folder] if isinstance(result.folder, Location) else []
        with staged(output, overwrite=overwrite, inputs=inputs) as stage:
            result.copy_to(stage.result).finish(compact=compact)

    def close(self) -> None:
        """Delete the scratch files behind a hierarchy from `detect`; written results stay.

        Spark DataFrames taken from such a hierarchy stop working.
        """
        self._closed = True
        if self._temporary is not None:
            self._temporary.delete()
            self._temporary = None
            atexit.unregister(self._close_at_exit)

    def __enter__(self) -> "Hierarchy":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        sizes = [level.communities for level in self.levels]
        nodes = self._result.manifest.nodes
        return f"<Hierarchy of {nodes} nodes: communities {sizes}, best level {self.best_level}>"

    def _repr_html_(self) -> str:
        return html_summary(self._result.manifest)

    def _close_at_exit(self) -> None:
        with suppress(Exception):  # a remote folder is out of reach once the JVM is gone
            self.close()

    def _open(self) -> Result:
        if self._closed:
            raise InputError("This hierarchy is closed. Write it before closing, then load it.")
        if self._temporary is None and self._result.is_replaced():
            raise InputError(
                f"{self._result.folder} holds another result than when it was loaded. "
                "Load it again."
            )
        return self._result

    def _node_rows(self, name: str, table: Any, id: Choice) -> NodeRows:
        given = user_table(name, table)
        rows = given.attributes(usual_id(id, self._result.manifest.id_columns))
        return replace(rows, rows=self._near(rows.rows, given.session))

    def _labels(self, other: Any, id: Choice) -> Labels:
        if not isinstance(other, Hierarchy):
            return of_table(self._result, self._node_rows("other", other, id))
        theirs = other._open()
        labels = of_other_result(self._result, theirs, "the other hierarchy")
        rows = self._near(labels.rows, theirs.workspace.session)
        return labels._replace(rows=self._result.backend.frame(rows))

    def _near(self, rows: Rows, session: Session | None) -> Rows:
        """Bring the rows of a Spark DataFrame into memory, if this hierarchy's tables are there."""
        return rows if self._kind == "spark" else Workspace(session).collect(rows)

    def _table(self, frame: Frame) -> Any:
        return converted(self._result.split(frame), self._kind)

    def _number(self, level: object, highest: int = 0) -> int:
        return level_number(level, self.levels, highest=highest)


def temporary_hierarchy(
    session: Session | None,
    kind: Kind,
    scratch_dir: str | os.PathLike[str] | None,
    build: Callable[[Workspace, Folder], Result],
) -> Hierarchy:
    """Build a result in scratch files, which the hierarchy deletes when it is closed.

    Without a `session`, a Spark that the work turns out to need lasts only until it is done.
    """
    with Workspace(session) as workspace:
        folder = workspace.new_scratch_folder(scratch_dir)
        try:
            with workspace.scratch_in(folder / "work"):
                result = build(workspace, folder / "result").finish(compact=True)
        except BaseException:
            folder.delete()
            raise
    return Hierarchy(replace(result, backend=Workspace(session).backend), kind, temporary=folder)
