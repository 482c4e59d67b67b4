"""Formats that were made for graphs, and not for tables.

`document` runs the parser of a file that this process reads whole: GML, GraphML, GEXF, Pajek,
node-link JSON, SIF, a dense matrix, or a list of edges with optional attributes. Each parser feeds
a `builder.GraphBuilder`. Matrix Market and METIS files may have any size, and are read in batches.
"""
