"""The kinds of SparkSession, told apart without importing PySpark."""

from typing import Any

Session = Any
"""A SparkSession, classic or of Spark Connect."""


def is_connect(session: Session) -> bool:
    return ".connect." in type(session).__module__


def is_one_machine(session: Session) -> bool:
    """Whether Spark runs in local mode, so that its executors see this machine's files."""
    return not is_connect(session) and str(session.sparkContext.master).partition("[")[0] == "local"
