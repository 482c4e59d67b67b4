"""One run at a time in a folder, in a way that a killed run cannot block for good."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from uuid import uuid4

from hlp_spark.errors import InputError
from hlp_spark.logs import progress
from hlp_spark.spark.locations import LocalLocation, Location

CLAIMS = "claims"
SECONDS_PER_BEAT = 10.0
_SILENT_BEATS = 4


@contextmanager
def claimed(folder: Location, output: Location) -> Iterator[Callable[[], bool]]:
    """Hold `folder`, or raise InputError. The function lent says whether it is still held."""
    with ExitStack() as stack:
        if isinstance(folder, LocalLocation) and _lock(folder, output, stack):
            yield lambda: True
        else:
            lease = _Lease(folder / CLAIMS)
            stack.callback(lease.release)
            lease.acquire(output)
            yield lease.is_held


def rivalry(output: Location) -> InputError:
    return InputError(
        f"Another run is writing to {output}. Wait for it to end, or choose another output path."
    )


def _lock(folder: LocalLocation, output: Location, stack: ExitStack) -> bool:
    """Take the system's lock, which ends with the process. Return False where there is none."""
    try:
        import fcntl

        descriptor = os.open(folder.path, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_current = os.path.samestat(os.fstat(descriptor), folder.path.stat())
    except (BlockingIOError, FileNotFoundError) as error:
        raise rivalry(output) from error
    except (ImportError, OSError):
        return False
    if not is_current:  # its holder removed the folder on finishing
        raise rivalry(output)
    return True


class _Lease:
    """A file that its run keeps rewriting. One that stays the same is a dead run's.

    A run lists the others only after writing its own, so two cannot both find themselves alone.
    Clocks only decide which of two living runs gives way.
    """

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self._file = folder / f"{time.time_ns():020}-{uuid4().hex}"
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def acquire(self, output: Location) -> None:
        self._file.write_text(uuid4().hex)
        self._heart.start()
        seen: dict[str, tuple[str, float]] = {}
        while rivals := [file for file in self._folder.children() if file.name != self._file.name]:
            if not seen:
                progress.info("Checking whether another run is still writing to %s", output)
            for rival in rivals:
                with suppress(OSError):  # it has just left
                    text, now = rival.read_text(), time.monotonic()
                    earlier, since = seen.setdefault(rival.name, (text, now))
                    if text != earlier and rival.name < self._file.name:
                        raise rivalry(output)
                    if text != earlier:
                        seen[rival.name] = text, now
                    elif now - since > _SILENT_BEATS * SECONDS_PER_BEAT:
                        rival.delete()
            time.sleep(SECONDS_PER_BEAT / 10)
            if not self.is_held():
                raise rivalry(output)

    def is_held(self) -> bool:
        return self._file.exists()

    def release(self) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join()
        with suppress(Exception):  # left behind, it runs out
            self._file.delete()

    def _beat(self) -> None:
        while not self._released.wait(SECONDS_PER_BEAT):
            with suppress(Exception):  # the next beat may get through
                if self.is_held():
                    self._file.write_text(uuid4().hex)
