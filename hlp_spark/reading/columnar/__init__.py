"""Parquet and ORC files, of which only the columns in use are read."""
