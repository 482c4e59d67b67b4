"""A result on disk: its Parquet tables and manifest, and how it gets there safely.

`writer` writes the levels into a hidden `stage` beside the output, and `publish` moves them into
place once they are whole. `result.Result` reads them back.
"""
