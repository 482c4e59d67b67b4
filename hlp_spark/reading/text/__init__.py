"""Tables in text: CSV and its relatives, plain lists of edges, and JSON Lines.

A sample of the first lines tells how a file is written: see `dialect`. Every line is then held to
that, and any that does not fit is counted and shown: see `lines`.
"""
