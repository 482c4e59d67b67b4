"""Reading turns the files or tables that a user names into rows of (src, dst[, weight]) and (id).

Start with `graph_files.GraphFiles`. It lists the files (`files/`), and `formats` picks a reader for
them by their content. A reader only finds the values: `cleaning` checks them.
"""
