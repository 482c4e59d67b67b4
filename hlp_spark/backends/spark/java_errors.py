"""The errors that Spark's JVM raises. A Connect client may come without Py4J."""

try:
    from py4j.protocol import Py4JError, Py4JJavaError
except ImportError:
    Py4JError = Py4JJavaError = type("NeverRaisedError", (Exception,), {})

__all__ = ["Py4JError", "Py4JJavaError", "cause"]


def cause(error: Exception) -> str:
    """Return the first line of what Spark said."""
    message = error.java_exception.getMessage() if isinstance(error, Py4JJavaError) else error
    return str(message).strip().partition("\n")[0][:300]
