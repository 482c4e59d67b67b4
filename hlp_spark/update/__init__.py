"""Bringing a result up to date with a changed graph, so that community ids stay put."""
