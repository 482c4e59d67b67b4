"""The `blocks` engine runs the kernel on the executors, for a graph whose edges outgrow the driver.

The driver keeps the nodes' labels. The arcs are cut into CSR blocks, which are stored in scratch
Parquet and cached on the executors. One sub-round is one Spark job, and takes this path:

1. `kernel.propagate` calls `ExecutorAdjacency.map` in `on_executors`, with `kernel.rule.moves`.
2. `block_store` has `replicated_arrays` pack that function with the labels that have changed
   since they were last broadcast.
3. The job runs over a cached DataFrame with a row for each block, so that Spark sends each task to
   the executor that has its blocks. There, `tasks.answer` finds them in the `cache`, and runs the
   function on each.
4. The moves come back as `messages`, and `kernel.state.State.move` applies them on the driver.

A task that finds no block in the cache costs a second job. Once few nodes are active,
`driver.frontier` fetches their rows, and a sub-round needs no job at all.

A task is a pure function of its blocks and of the arrays that the driver sends, so Spark may retry
it. Whatever an executor keeps is a cache, which is refilled from scratch Parquet if it is lost.
"""
