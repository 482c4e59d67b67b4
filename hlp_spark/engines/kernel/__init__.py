"""The compiled kernel, which the engines `driver` and `blocks` share.

The nodes' state is in arrays on the driver. The arcs are in blocks of compressed sparse rows (CSR),
and all work on them is a function of one block. An `adjacency.Adjacency` runs such a function on
every block, wherever those are. Start with `graph.KernelGraph`, and then read `propagate`.
"""

MOST_NODES = 2**31 - 1
"""The kernel numbers the nodes, and the two sides of each, in 32 bits."""
