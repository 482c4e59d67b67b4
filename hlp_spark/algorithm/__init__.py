"""hLP itself, in terms that every engine implements."""
