"""One run at a time in a folder, in a way that a killed run cannot block for good.

Every run holds a lease, which runs on other machines see. The system's lock is quicker, but on NFS
and FUSE it reaches one machine only, so it settles the matter only among that machine's runs.
"""

import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from hlp_spark.backends.locations import LocalLocation, Location
from hlp_spark.errors import InputError
from hlp_spark.logs import progress
from hlp_spark.system.digests import digest

CLAIMS = "claims"
SECONDS_PER_BEAT = 10.0
_SILENT_BEATS = 4
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


@contextmanager
def claimed(folder: Location, output: Location) -> Iterator[Callable[[], bool]]:
    """Hold `folder`, or raise InputError. The function lent says whether it is still held."""
    with ExitStack() as stack:
        reach = _lock(folder, output, stack) if isinstance(folder, LocalLocation) else None
        lease = _Lease(folder / CLAIMS, reach)
        stack.callback(lease.release)
        lease.acquire(output)
        yield lease.is_held


def rivalry(output: Location) -> InputError:
    return InputError(
        f"Another run is writing to {output}. Wait for it to end, or choose another output path."
    )


def _lock(folder: LocalLocation, output: Location, stack: ExitStack) -> str | None:
    """Take the system's lock, which ends with the process, if there is one.

    Return an id that is shared by exactly the processes that this lock can exclude.
    """
    try:
        import fcntl

        descriptor = os.open(folder.path, os.O_RDONLY)
        stack.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_current = os.path.samestat(os.fstat(descriptor), folder.path.stat())
    except (BlockingIOError, FileNotFoundError) as error:
        raise rivalry(output) from error
    except (ImportError, OSError):
        return None
    if not is_current:  # its holder removed the folder on finishing
        raise rivalry(output)
    try:
        system = _BOOT_ID.read_text()
    except OSError:
        system = socket.gethostname()
    return digest(f"{system} {os.fstat(descriptor).st_dev}")


class _Lease:
    """A file that its run keeps rewriting. One that stays the same is a dead run's.

    A run lists the others only after writing its own, so two cannot both find themselves alone.
    Clocks only decide which of two living runs gives way. `reach` is that of the lock, if held.
    """

    def __init__(self, folder: Location, reach: str | None) -> None:
        self._folder, self._ending = folder, f"-{reach or uuid4().hex}"
        self._file = folder / f"{time.time_ns():020}-{uuid4().hex}{self._ending}"
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)

    def acquire(self, output: Location) -> None:
        self._file.write_text(uuid4().hex)
        self._heart.start()
        seen: dict[str, tuple[str, float]] = {}
        for rival in self._rivals():
            if rival.name.endswith(self._ending):  # alive, it would hold the lock
                _remove(rival)
        while rivals := self._rivals():
            if not seen:
                progress.info("Checking whether another run is still writing to %s", output)
            for rival in rivals:
                text, now = _text_of(rival), time.monotonic()
                earlier, since = seen.setdefault(rival.name, (text, now))
                if text != earlier and rival.name < self._file.name and rival.exists():
                    raise rivalry(output)
                if text != earlier:
                    seen[rival.name] = text, now
                elif now - since > _SILENT_BEATS * SECONDS_PER_BEAT:
                    _remove(rival)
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

    def _rivals(self) -> list[Location]:
        """NFS keeps a deleted file that is still open under a hidden name."""
        files = self._folder.children()
        return [file for file in files if file.name != self._file.name and file.name[0] != "."]

    def _beat(self) -> None:
        while not self._released.wait(SECONDS_PER_BEAT):
            with suppress(Exception):  # the next beat may get through
                if self.is_held():
                    self._file.write_text(uuid4().hex)


def _text_of(lease: Location) -> str:
    try:
        return lease.read_text()
    except OSError:  # its run has just left, or is another user's
        return ""


def _remove(lease: Location) -> None:
    try:
        lease.delete()
    except OSError as error:
        raise InputError(
            f"A run that has ended left {lease}, which cannot be deleted: {error}. "
            "Have its owner delete it, or choose another output path."
        ) from error
