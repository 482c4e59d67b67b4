"""Tables in text: CSV and its relatives, plain lists of edges, and JSON Lines.

A sample of the first lines tells how a file is written: see `dialect`. `records` defines what each
line then means. `in_arrow` applies that in this process, and `in_spark` says the same in Spark's
expressions, so that a cluster reads in parallel. `lines` counts and shows those that do not fit.

A read goes from `edges_and_nodes` through `header_groups` and `delimited` to one of those two.
"""
