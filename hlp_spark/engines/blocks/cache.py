"""What an executor keeps between tasks: files among Spark's own, which its workers share.

Workers map the files, so an executor has one copy in memory, and Linux may page it out. Spark
removes the folder with the executor, should the run not get to.
"""

import fcntl
import mmap
import os
import shutil
import socket
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

import numpy as np

from hlp_spark.engines.kernel.arrays import Array
from hlp_spark.system.digests import digest

CLAIMS = -1
"""The entry of `Cache.claim`, which lasts as long as the run."""


@dataclass(frozen=True)
class Cache:
    """A run's folder on an executor. It has a subfolder, or entry, for each `BlockStore` and for
    each replicated array.

    Attributes:
        live: The numbers of the entries that the driver still uses.
        issued: How many numbers it has given out. `tidy` deletes the entries that are below this
            number and not live.
    """

    run: str
    live: frozenset[int] = frozenset()
    issued: int = 0

    @property
    def folder(self) -> Path:
        spark_folder = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]
        return Path(spark_folder or tempfile.gettempdir(), f"hlp-spark-{self.run}")

    @property
    def executor_id(self) -> int:
        """A number that tells this executor from the others."""
        return int(digest(f"{socket.gethostname()}:{self.folder}")[:15], 16)

    def read(self, entry: int, name: object) -> Array | None:
        """Return a file's bytes, which may be changed in place; or None if it is not there."""
        try:
            with (self.folder / str(entry) / str(name)).open("r+b") as file:
                return np.frombuffer(mmap.mmap(file.fileno(), 0), np.uint8)
        except FileNotFoundError:
            return None

    def write(self, entry: int, name: object, data: Array) -> None:
        with self.writing(entry, name) as path:
            path.write_bytes(data.data)

    def discard(self, entry: int, names: Collection[str]) -> None:
        """Delete those of these files that are here."""
        with suppress(FileNotFoundError):
            for file in list((self.folder / str(entry)).iterdir()):
                if file.name in names:
                    file.unlink(missing_ok=True)

    def claim(self, job: int, item: int) -> bool:
        """Return True to the first of a job's tasks on this executor that asks for an item.

        A file has, for each item, the number of the last job that took it. Those numbers rise.
        """
        with self.locked(CLAIMS) as file:
            if int.from_bytes(os.pread(file, 8, 8 * item), "little") >= job:
                return False
            os.pwrite(file, job.to_bytes(8, "little"), 8 * item)
            return True

    @contextmanager
    def writing(self, entry: int, name: object) -> Iterator[Path]:
        """Lend a path. The file appears whole or not at all, even if the worker is killed."""
        folder = self._made(entry)
        yield (unfinished := folder / uuid4().hex)
        unfinished.rename(folder / str(name))

    @contextmanager
    def locked(self, entry: int) -> Iterator[int]:
        """Keep this executor's other tasks waiting, and lend the descriptor of the lock's file."""
        try:
            file = os.open(self.folder / str(entry) / "lock", os.O_RDWR)
        except FileNotFoundError:
            file = os.open(self._made(entry) / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield file
        finally:
            os.close(file)

    def tidy(self) -> None:
        with suppress(FileNotFoundError):
            for entry in list(self.folder.iterdir()):
                if 0 <= int(entry.name) < self.issued and int(entry.name) not in self.live:
                    shutil.rmtree(entry, ignore_errors=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _made(self, entry: int) -> Path:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder := self.folder / str(entry)).mkdir(exist_ok=True)
        return folder
