"""Cleaning turns the rows that were read into checked pairs of ids, ready for an engine.

Its rules are written once, in Narwhals, and run on either back end. Start with `pairs.clean`.
"""
