"""The kinds of session, and the errors of their JVM. A Connect client may come without Py4J."""

from pyspark.sql import SparkSession

try:
    from py4j.protocol import Py4JError, Py4JJavaError
except ImportError:
    Py4JError = Py4JJavaError = type("NeverRaisedError", (Exception,), {})

__all__ = ["Py4JError", "Py4JJavaError", "cause", "is_connect", "is_one_machine"]


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def is_one_machine(spark: SparkSession) -> bool:
    return not is_connect(spark) and str(spark.sparkContext.master).partition("[")[0] == "local"


def cause(error: Exception) -> str:
    """Return the first line of what Spark said."""
    message = error.java_exception.getMessage() if isinstance(error, Py4JJavaError) else error
    return str(message).strip().partition("\n")[0][:300]
