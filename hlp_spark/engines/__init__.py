"""An engine holds a graph, and propagates and contracts it. All three give the same rows.

`driver` runs the compiled `kernel` in this process, and `blocks` runs it on Spark's executors.
`joins` does the same work in DataFrame expressions. `auto` moves each graph to the fastest that can
hold it. A back end is another matter: it holds the tables that go into an engine and come out.
"""
