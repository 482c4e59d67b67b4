"""Choosing the engine for a graph of a given size, with a reason that the log can show."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING

from hlp_spark.backends.workspace import Workspace
from hlp_spark.engines import footprint
from hlp_spark.engines.footprint import Size
from hlp_spark.engines.kernel import MOST_NODES
from hlp_spark.errors import InputError, counted
from hlp_spark.options import Options
from hlp_spark.system import memory, threads
from hlp_spark.system.sessions import is_one_machine

if TYPE_CHECKING:
    from hlp_spark.engines.blocks.probe import Findings

SLOWEST_FIRST = ("joins", "blocks", "driver")

_LIMIT_WHERE_MEMORY_IS_UNKNOWN = 5_000_000


@dataclass(frozen=True)
class Choice:
    """An engine, and why. If it `is_fallback`, the user could get a faster one, and is warned."""

    engine: str
    reason: str
    is_fallback: bool = False


class Chooser:
    """Compares what a graph needs with the memory that is free. It starts Spark if that is
    needed."""

    def __init__(self, workspace: Workspace, options: Options, *, updating: bool) -> None:
        """Raise InputError if the engine that the options force cannot run."""
        self._workspace, self._options, self._updating = workspace, options, updating
        if options.engine in ("driver", "blocks") and self._numba_fault:
            raise InputError(f"{self._numba_fault}. Install numba, or set engine to joins.")
        if options.engine in ("blocks", "joins"):
            self._noted(Choice(options.engine, f"the engine is {options.engine}"))
        elif self._numba_fault:
            self._noted(Choice("joins", self._numba_fault))
        if options.edge_communities:
            workspace.on_spark("edge communities are found there")
        if options.engine == "blocks" and self.findings.obstacle:
            cause, fix = self.findings.obstacle
            raise InputError(
                f"The blocks engine cannot run: {cause}. {fix}, or set engine to auto."
            )

    def choose(self, size: Size) -> Choice:
        return self._noted(self._choice(size))

    def _noted(self, choice: Choice) -> Choice:
        workspace = self._workspace
        if choice.engine != "driver":
            workspace.on_spark(choice.reason)
        workspace.engine = min(workspace.engine, choice.engine, key=SLOWEST_FIRST.index)
        return choice

    def _choice(self, size: Size) -> Choice:
        if self._options.engine != "auto":
            return Choice(self._options.engine, "the engine option says so")
        if self._numba_fault:
            return Choice("joins", f"{self._numba_fault}. Install numba to go faster", True)
        fits, reason = self.fits_driver(size)
        if fits:
            return Choice("driver", reason)
        self._workspace.on_spark(reason)
        fits, of_nodes = self.fits_blocks(size)
        if not fits:
            return Choice("joins", f"{of_nodes}. Give the driver more memory to go faster", True)
        if self.findings.obstacle:
            cause, fix = self.findings.obstacle
            return Choice("joins", f"{reason}, and {cause}. {fix}, to go faster", True)
        return Choice("blocks", reason)

    @property
    def is_free(self) -> bool:
        """Whether there is a choice to make."""
        return self._options.engine == "auto" and not self._numba_fault

    def fits_driver(self, size: Size) -> tuple[bool, str]:
        if size.nodes > MOST_NODES:
            return False, "the graph has too many nodes for the kernel"
        need = footprint.on_driver(size, self._options, threads.count(), updating=self._updating)
        return self._fits(max(size.nodes, size.edges), need, self._options.driver_max_edges)

    def fits_blocks(self, size: Size) -> tuple[bool, str]:
        spark, workers = self._workspace.session, threads.count()
        if spark is not None:
            from hlp_spark.backends.spark import cluster

            workers = cluster.cores(spark) if is_one_machine(spark) else 0
        need = footprint.on_blocks(size, self._options)
        if size.nodes > MOST_NODES:
            return False, "the graph has too many nodes for the kernel"
        if (allowed := memory.allowance(spark, workers * footprint.of_worker(size))) is None:
            limit = max(_LIMIT_WHERE_MEMORY_IS_UNKNOWN, self._options.driver_max_edges or 0)
            return (
                size.nodes <= limit,
                f"free memory is unknown, and there are over {limit:,} nodes",
            )
        return need <= allowed.size, f"even the nodes alone need {_need_and_room(need, allowed)}"

    def holds_update(self, size: Size, change: int) -> bool:
        """Whether, on blocks, the driver has room for an update's tables of nodes and `change`."""
        need = footprint.on_blocks(size, self._options) + footprint.of_update(size, change)
        return self._fits(max(size.nodes, change), need, None)[0]

    def takes_in_memory(self, edges: int, need: int) -> bool:
        """Whether other work, as large as a graph of `edges`, should run on the driver."""
        if self._options.engine == "joins" or self._numba_fault or 2 * edges > MOST_NODES:
            return False
        limit = self._options.driver_max_edges
        return self._options.engine == "driver" or self._fits(edges, need, limit)[0]

    def _fits(self, count: int, need: int, limit: int | None) -> tuple[bool, str]:
        setting = "driver_max_edges"
        if limit is None and (allowed := memory.allowance(self._workspace.session)) is not None:
            return (
                need <= allowed.size,
                f"in memory the graph needs {_need_and_room(need, allowed)}",
            )
        if limit is None:
            limit, setting = _LIMIT_WHERE_MEMORY_IS_UNKNOWN, "free memory is unknown"
        side = "at most" if count <= limit else "over"
        return count <= limit, f"the graph has {side} {counted(limit, 'edge')} or nodes ({setting})"

    @cached_property
    def _numba_fault(self) -> str | None:
        try:
            import_module("hlp_spark.compiled.decorators")
        except (ImportError, OSError) as error:  # OSError: llvmlite could not load its library
            return f"Numba cannot be imported ({error})"
        return None

    @cached_property
    def findings(self) -> "Findings":
        """What the executors say of the blocks engine. They are asked once."""
        from hlp_spark.engines.blocks import probe

        return probe.ask(self._workspace.spark.scratch)


def _need_and_room(need: int, allowed: memory.Allowance) -> str:
    return (
        f"up to {need / 1e9:.1f} GB, and {allowed.source} leaves Python {allowed.size / 1e9:.1f} GB"
    )
