"""The hidden folder beside an output, and the move of a whole result out of it.

A run may be killed between any two steps here. The next one completes them.
"""

from collections.abc import Callable
from dataclasses import dataclass

from hlp_spark.backends.locations import Location
from hlp_spark.storage.checkpoints import Checkpoints
from hlp_spark.storage.claim import CLAIMS, rivalry
from hlp_spark.storage.manifest import FILE_NAME
from hlp_spark.system.digests import digest

_MOVING = "moving-"


@dataclass(frozen=True)
class Stage:
    """The hidden folder in which a run builds its `output`. `is_held` says if it is still this
    run's.
    """

    output: Location
    is_held: Callable[[], bool] = lambda: False

    @property
    def folder(self) -> Location:
        return self.output.parent() / f".hlp-spark-unfinished-{digest(self.output.name)}"

    @property
    def result(self) -> Location:
        return self.folder / "result"

    @property
    def checkpoints(self) -> Checkpoints:
        return Checkpoints(self.folder / "checkpoints", self.result, self.confirm)

    @property
    def _earlier(self) -> Location:
        return self.folder / "earlier"

    def readable(self) -> Location:
        """Return the output or, if a run was killed having moved it aside, the place it is in."""
        is_aside = not self.output.exists() and (self._earlier / FILE_NAME).exists()
        return self._earlier if is_aside else self.output

    def confirm(self) -> None:
        if not self.is_held():
            raise rivalry(self.output)

    def is_moving(self) -> bool:
        return self._mark() is not None

    def publish(self) -> None:
        """Move `result`, which is whole, into the place of the output."""
        (self.folder / _mark_of(self.result)).write_text("")
        self._move()

    def settle(self) -> None:
        """Complete a move that was cut off."""
        if (mark := self._mark()) is not None:
            if not (self.output / FILE_NAME).exists() or _mark_of(self.output) != mark.name:
                self._move()
            self.clear()

    def clear(self) -> None:
        """Empty the folder. Checkpoints go before the tables they describe, and the mark last."""
        self.checkpoints.discard()
        for child in sorted(self.folder.children(), key=lambda one: one.name.startswith(_MOVING)):
            if child.name != CLAIMS:
                child.delete()

    def _mark(self) -> Location | None:
        children = self.folder.children() if self.folder.is_folder() else []
        return next((child for child in children if child.name.startswith(_MOVING)), None)

    def _move(self) -> None:
        if not self.output.renames_at_once:
            self._move_by_files()
        elif not self.output.exists():
            self.result.rename(self.output)
        elif not self.result.swap(self.output):
            self.output.rename(self._earlier)
            try:
                self.result.rename(self.output)
            except BaseException:
                if not self.output.exists():
                    self._earlier.rename(self.output)
                raise

    def _move_by_files(self) -> None:
        """On an object store: the earlier manifest goes first, and the new one comes last."""
        if not (emptied := self.folder / "emptied").exists():
            (self.output / FILE_NAME).delete()
            self.output.delete()
            emptied.write_text("")
        self.output.make_folder()
        for child in sorted(self.result.children(), key=lambda one: one.name == FILE_NAME):
            _merge(child, self.output / child.name)


def _mark_of(result: Location) -> str:
    """After a swap, only its manifest tells the new result from the earlier one."""
    return _MOVING + digest((result / FILE_NAME).read_text())


def _merge(source: Location, target: Location) -> None:
    """Move what has not arrived yet. An object arrives whole or not at all."""
    if not target.exists():
        source.rename(target)
    elif source.is_folder():
        for child in source.children():
            _merge(child, target / child.name)
