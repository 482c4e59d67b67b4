"""This package has hLP itself: the loop over levels, the scores, and each level's metrics.

It holds no graph. It works on the `graph.Graph` that an engine gives it, so it is the same code on
all three engines. Start with `levels.find_levels`.
"""
