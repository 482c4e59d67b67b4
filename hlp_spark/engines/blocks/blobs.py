"""Bytes that the driver publishes once, and that any task can then read.

This is the one place where `blocks` depends on the kind of session and of storage. A blob goes the
first of these ways that is open:

1. A small one is part of the job itself, which Spark sends to each executor once.
2. A file in the scratch folder, if that is mounted on the driver and on all executors.
3. A broadcast variable, in a classic session.
4. An artifact, over Spark Connect. The server keeps those until the session ends.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from hlp_spark.engines.kernel.arrays import Array
from hlp_spark.system.sessions import Session, is_connect

INLINE_BYTES = 64 << 10
MOST_BYTES = 32 << 20
"""The most that one blob should have, as it may pass through the heap of Spark's driver."""


class Blob:
    """A handle to some bytes, which can be pickled into a job."""

    def read(self) -> Array:
        """Return the bytes, on an executor."""
        raise NotImplementedError

    def release(self) -> None:
        """Free the bytes, on the driver, once no job needs them."""


def publish(data: Array, session: Session, mounted: Path | None) -> Blob:
    """Return a blob with a copy of the bytes in `data`. `mounted` is a folder that all share."""
    if len(data) <= INLINE_BYTES:
        return _Inline(data.tobytes())
    if mounted is not None:
        return SharedFile.of(data, mounted)
    if not is_connect(session):
        return _Broadcast(session.sparkContext.broadcast(data))
    with tempfile.TemporaryDirectory() as folder:
        file = SharedFile.of(data, Path(folder)).path
        session.addArtifacts(str(file), file=True)
    return _Artifact(file.name)


@dataclass(frozen=True)
class _Inline(Blob):
    """Bytes that travel with the job."""

    data: bytes

    def read(self) -> Array:
        return np.frombuffer(self.data, np.uint8)


@dataclass(frozen=True)
class SharedFile(Blob):
    """Bytes in a mounted folder. Large answers of the executors come back this way too."""

    path: Path

    @classmethod
    def of(cls, data: Array, folder: Path) -> "SharedFile":
        (path := folder / f"hlp-spark-{uuid4().hex}").write_bytes(data.data)
        return cls(path)

    def read(self) -> Array:
        return np.fromfile(self.path, np.uint8)

    def release(self) -> None:
        self.path.unlink(missing_ok=True)


@dataclass(frozen=True)
class _Broadcast(Blob):
    """Bytes in a broadcast variable."""

    variable: Any

    def read(self) -> Array:
        data: Array = self.variable.value
        if getattr(self.variable, "_path", None) is not None:  # it has a file to read again
            vars(self.variable).pop("_value", None)
        return data

    def release(self) -> None:
        self.variable.destroy()


@dataclass(frozen=True)
class _Artifact(Blob):
    """Bytes in a file that a Connect server hands to each of its executors."""

    name: str

    def read(self) -> Array:
        from pyspark import SparkFiles  # which a Connect client lacks

        return np.fromfile(SparkFiles.get(self.name), np.uint8)
