"""The in-memory engine, for graphs too small to repay Spark's cost per round."""
