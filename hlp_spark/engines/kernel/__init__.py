"""The compiled kernel, which the engines `driver` and `blocks` share.

The nodes' state is in arrays on the driver. The arcs are in blocks, which `arcs.Adjacency` keeps in
one of two homes; all work on them is a function of one block.
"""
