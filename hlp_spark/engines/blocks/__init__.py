"""The `blocks` engine runs the kernel on the executors, for a graph whose edges outgrow the driver.

The driver keeps the nodes' labels. The arcs are cut into CSR blocks, which are stored in scratch
Parquet and cached on the executors. One sub-round is one Spark job, and takes this path:

1. `kernel.propagate` calls `ExecutorAdjacency.map` in `on_executors`, with `kernel.rule.moves`.
2. `block_store` has `replicated_arrays` pack that function with the labels that have changed since
   the last job. Many changes travel as one of the `blobs`, which each executor reads once.
3. The job has a task for each core, and lists the blocks that each executor holds. There,
   `tasks.answer` takes those that no other task has taken from the `cache`, and runs the function.
4. The moves come back as `messages`, and `kernel.state.State.move` applies them on the driver.

A block that no task has answered for costs a second job, which reads it from scratch Parquet. So a
lost executor costs time and nothing else. Once few nodes are active, `driver.frontier` fetches
their rows, and a sub-round needs no job at all.

None of this uses Spark's own cache or changes a setting, so it also runs over Spark Connect.
"""
