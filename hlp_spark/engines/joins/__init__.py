"""The `joins` engine runs each sub-round as DataFrame joins and group-bys.

It uses only built-in expressions, so the executors need no package, and the driver holds no row.
Start with `graph.JoinsGraph`; `rule` has the query that moves the nodes.
"""
