"""The distributed engine: built-in DataFrame expressions, so executors need no package."""
