"""Any exception that ends a command becomes one message and an exit status here."""

import logging
import os
import re
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import click

from hlp_spark.errors import DeadJvmError, InputError, LostDataError

_JAVA_CAUSE = re.compile(r"^(?:Caused by: |: )(.+)$", re.MULTILINE)
_ADVICE = {
    "OutOfMemoryError": "Give Spark more memory: spark.driver.memory, or spark.executor.memory.",
    "No space left": "Free some disk space, or write to another disk.",
    "Permission denied": "Check who may read the input, and write the output.",
    "getSubject is not supported": "This Java is too new for this PySpark. Use Java 17 or 21.",
    "FileNotFoundException": "On a cluster, every executor must see the input at the same path.",
}
_terminated = threading.Event()


class _Terminated(KeyboardInterrupt):
    """Py4J drops a call in progress for this kind alone; after any other, replies get mixed up."""


def unwind_on_sigterm() -> None:
    """Make a scheduler's request to stop unwind the stack, so that scratch data is removed."""

    def stop(*_: object) -> None:
        logging.disable()  # Py4J would log the stack
        sys.unraisablehook = try_again
        _terminated.set()
        raise _Terminated

    def try_again(swallowed: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised while it runs a finaliser, and Py4J has many."""
        if swallowed.exc_type is _Terminated:
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGTERM)).start()

    signal.signal(signal.SIGTERM, stop)


@contextmanager
def reported(*, verbose: bool, can_resume: bool = False) -> Iterator[None]:
    """Exit with status 2 for the user's mistakes and 1 for any other failure."""
    try:
        yield
    except (Exception, _Terminated) as error:
        if _terminated.is_set():  # whatever the interrupted call has made of it
            sys.exit(128 + signal.SIGTERM)
        if verbose:
            traceback.print_exc()
        click.echo(f"Error: {_message(error, can_resume)}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _message(error: BaseException, can_resume: bool) -> str:
    if isinstance(error, InputError | LostDataError):
        return str(error)
    text = str(error)
    causes = _JAVA_CAUSE.findall(text)
    kind = type(error.__cause__ if isinstance(error, DeadJvmError) else error).__name__
    cause = causes[-1] if causes else f"{kind}: {text.strip().partition(chr(10))[0]}"
    advice = "".join(f" {advice}" for sign, advice in _ADVICE.items() if sign in text)
    if is_dead := isinstance(error, DeadJvmError) and not advice:
        cause = "Spark's Java process has died"
        advice = (
            " Most often the system has killed it for want of memory. Lower spark.driver.memory, "
            "or give the machine or container more."
        )
    if can_resume and (is_dead or "No space left" in text):
        advice += " With --resume, the levels that were finished are kept."
    return f"The run failed: {cause[:600].rstrip('.')}.{advice} Add --verbose for the details."
