"""The control groups that limit this process, of version 1 or 2."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROC, ROOT = Path("/proc"), Path("/sys/fs/cgroup")


def folders(controller: str) -> Iterator[tuple[int, Path]]:
    """Yield the version and the folder of this process's group, and of each group above it.

    Some of the folders may not exist, as a container shows only its own group, as the top one.
    """
    lines = []
    with suppress(OSError):
        lines = (PROC / "self" / "cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            version, root = (1, ROOT / controller) if controllers else (2, ROOT)
            own = PurePosixPath(path.lstrip("/"))
            yield from ((version, root / part) for part in (own, *own.parents))
