"""From a user's rows to checked pairs of ids with whole-number weights."""
