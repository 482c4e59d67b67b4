"""Bringing a result up to date with added and removed edges, so that community ids stay put."""
