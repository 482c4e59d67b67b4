"""Label propagation as joins: the iterations of one level."""

from collections.abc import Callable
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from hlp_spark.algorithm.graph import Propagation, Step
from hlp_spark.backends.spark.scratch import SparkScratch, SparkTable
from hlp_spark.backends.spark.sizing import partitions
from hlp_spark.engines.joins.arcs import Arcs
from hlp_spark.engines.joins.graph_tables import GraphTables
from hlp_spark.engines.joins.rule import Rule, RuleWithTotals
from hlp_spark.errors import counted
from hlp_spark.logs import label_jobs, progress
from hlp_spark.options import Options


@dataclass(frozen=True)
class Remainder:
    """What is left of a level's propagation after `iterations`: its active nodes.

    `state` has the columns node, label, and idle: the iterations since the label last changed.
    `arcs` has the columns src (an active node), dst, votes and final. If `final`, dst is not a
    node but a label, which final neighbours hold for good.
    """

    state: DataFrame
    arcs: DataFrame
    iterations: int


class Propagator:
    """Moves nodes until the step has converged or iterations run out.

    Final nodes leave the arcs and the state whenever that halves them, so that an iteration costs
    what its active nodes cost. `finish` runs the rest of the level on another engine, once `fits`
    accepts the numbers of arcs and nodes that are left. Neither happens where labels' totals
    matter, as every node counts towards them.
    """

    def __init__(
        self,
        options: Options,
        scratch: SparkScratch,
        finish: Callable[[Remainder, Step], Propagation],
        fits: Callable[[int, int], bool],
    ) -> None:
        self.options, self._scratch = options, scratch
        self._finish, self._fits = finish, fits
        self.rule = RuleWithTotals if options.needs_totals else Rule

    def using(self, options: Options) -> "Propagator":
        return Propagator(options, self._scratch, self._finish, self._fits)

    def run(self, graph: GraphTables, step: Step, labels: DataFrame | None) -> Propagation:
        options, scratch = self.options, self._scratch
        busy, may_guess, tolerated = -1, True, 0.0
        still_needed, finals = scratch.tables(), []
        state = self.rule.first_state(graph, labels, options)
        if labels is not None:
            state = scratch.materialize(state).frame
        arcs, narrowed = Arcs.of(graph, options), None
        try:
            for iteration in range(1, options.max_iterations + 1):
                table = self.iterate(arcs, state, step, iteration, busy)
                scratch.drop(
                    t for t in scratch.tables() - still_needed if t not in (table, narrowed)
                )
                state, busy, moved = (
                    table.frame,
                    table.aggregates["busy"],
                    table.aggregates["moved"],
                )
                progress.info("%s, iteration %d: %s moved", step, iteration, counted(moved, "node"))
                if iteration == 1:
                    tolerated = step.tolerance * moved
                if moved <= tolerated or iteration == options.max_iterations:
                    break
                if options.has_objective and options.rests_after:
                    table = self._woken(arcs, state, step, iteration)
                    state, busy = table.frame, table.aggregates["busy"]
                if options.needs_totals:
                    continue

                active = table.aggregates["active"]
                might_fit = self._fits(arcs.rows * active // arcs.node_count, active)
                if 2 * active > arcs.node_count and not (might_fit and may_guess):
                    continue
                may_guess &= not might_fit
                is_active = Rule(options, step, iteration).active
                narrowed = arcs.narrowed(state, is_active, scratch)
                still_needed.add(table)
                finals.append(state.where(~is_active))
                state = state.where(is_active)
                if self._fits(narrowed.rows, active):
                    rest = self._finish(Remainder(state, narrowed.frame, iteration), step)
                    state = scratch.share(rest.labels)
                    iteration, moved = rest.iterations, not rest.converged
                    break
                arcs.close()
                arcs = Arcs(narrowed.frame, narrowed.rows, active)
        finally:
            arcs.close()
        labels = state.select("node", "label")
        for rows in finals:
            labels = labels.union(rows.select("node", "label"))
        return Propagation(labels, iteration, converged=moved <= tolerated)

    def iterate(
        self, arcs: Arcs, state: DataFrame, step: Step, number: int, busy: int
    ) -> SparkTable:
        """Return the next state. `busy` has a bit for each group that has an active node."""
        options, scratch = self.options, self._scratch
        label_jobs(f"{step}, iteration {number}")
        rule = self.rule(options, step, number)
        *earlier, last = (group for group in range(options.sub_rounds) if busy >> group & 1)
        for group in earlier:
            moves = scratch.materialize(rule.moves(arcs, state, group))
            state = rule.others(state, group).union(moves.frame)
        # Only the last sub-round rewrites the whole state; the others write just their moves.
        others = rule.others(state, last).coalesce(partitions(scratch.spark, arcs.node_count))
        return scratch.materialize(
            others.union(rule.moves(arcs, state, last)),
            moved=F.count_if(F.col("idle") == 0),
            active=F.count_if(rule.active),
            busy=self.busy(step, number + 1),
        )

    def _woken(self, arcs: Arcs, state: DataFrame, step: Step, number: int) -> SparkTable:
        """Give a turn to each neighbour of a mover that has another label than it."""
        near = arcs.beside(state.where("idle = 0"))
        rows = state.join(arcs.sides.small(near, "node"), "node", "left")
        idle = F.expr("IF(least != label OR greatest != label, 0, idle)")
        rows = rows.withColumn("idle", idle).drop("least", "greatest")
        rows = rows.coalesce(partitions(self._scratch.spark, arcs.node_count))
        return self._scratch.materialize(rows, busy=self.busy(step, number + 1))

    def busy(self, step: Step, number: int) -> Column:
        rule = Rule(self.options, step, number)
        bit = F.call_function("shiftleft", F.lit(1).cast("long"), rule.group.cast("int"))
        return F.bit_or(F.when(rule.active, bit))
