"""The compiled kernel, which the engines `driver` and `blocks` share.

The nodes' state is in arrays on the driver. The arcs are in blocks of compressed sparse rows (CSR),
and all work on them is a function of one block. An `adjacency.Adjacency` runs such a function on
every block, wherever those are. Start with `graph.KernelGraph`, and then read `propagate`.
"""
