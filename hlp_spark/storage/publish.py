"""Build a result beside its destination, and move it there only when it is whole."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from hlp_spark.backends.locations import Folder, LocalLocation, Location
from hlp_spark.errors import InputError, shown
from hlp_spark.storage import manifest
from hlp_spark.storage.claim import claimed
from hlp_spark.storage.result import TABLES
from hlp_spark.storage.stage import Stage

_Place = TypeVar("_Place", bound=Folder)


def check_output(
    output: Location, *, overwrite: bool, inputs: Sequence[Location], resume: bool = False
) -> None:
    """Raise InputError unless a result can take the place of `output` with nothing lost."""
    _refuse_inside_result(output)
    if not output.exists() or (not output.renames_at_once and Stage(output).is_moving()):
        return
    if resume and not overwrite and (output / manifest.FILE_NAME).exists():
        return  # it is kept or refused, never replaced
    if not output.is_folder():
        raise InputError(f"{output} already exists and is a file. Choose another output path.")
    if isinstance(output, LocalLocation) and _is_fixed(output):
        raise InputError(
            f"{output} already exists and, as a mount point or the working folder, cannot be "
            "replaced. Give a new folder inside it."
        )
    check_replaceable(
        output, overwrite=overwrite, held=[one for one in inputs if output.holds(one)]
    )


def check_replaceable(output: Folder, *, overwrite: bool, held: Sequence[Folder]) -> None:
    """Raise InputError unless a folder is empty, or is a result that may be overwritten.

    `held` has the run's inputs that are inside it.
    """
    names = {child.name for child in output.children()}
    if not names:
        return
    if not overwrite:
        raise InputError(
            f"{output} already exists. Choose another output path, or replace an earlier result "
            "with --overwrite (in Python, overwrite=True)."
        )
    if held:
        raise InputError(f"{output} holds the input, {held[0]}. Choose another output path.")
    strays = sorted(name for name in names - {*TABLES, manifest.FILE_NAME} if not _is_litter(name))
    if strays:
        raise InputError(
            f"{output} holds {shown(strays[0])}, which is no part of an hlp-spark result, so it "
            "is not overwritten. Move that away, or choose another output path."
        )
    try:
        with suppress(manifest.UnfinishedError):
            manifest.read_manifest(output)
    except InputError as error:
        raise InputError(f"Only an earlier result is overwritten. {error}") from error


@contextmanager
def staged(
    output: Location, *, overwrite: bool, inputs: Sequence[Location], resume: bool = False
) -> Iterator[Stage]:
    """Lend a stage, whose `result` becomes `output` if the block leaves a whole one there.

    After a failure the stage stays only if it has work that a later run can resume.
    """
    output = _resolved(output)
    check_output(output, overwrite=overwrite, inputs=inputs, resume=resume)
    new_parents, folder = list(_missing_parents(output)), Stage(output).folder
    try:
        folder.make_folder()
    except OSError as error:
        raise InputError(
            f"Cannot write in {output.parent()}: {error.strerror or error}. "
            "Choose another output path."
        ) from error
    with claimed(folder, output) as is_held:
        stage = Stage(output, is_held)
        try:
            stage.settle()
            check_output(output, overwrite=overwrite, inputs=inputs, resume=resume)
            (stage.result / manifest.FILE_NAME).delete()
            if not resume:
                stage.clear()
            yield stage
            stage.confirm()
            if (stage.result / manifest.FILE_NAME).exists():
                check_output(output, overwrite=overwrite, inputs=inputs)
                stage.publish()
        except BaseException:
            with suppress(Exception):  # a dead JVM must not hide the error that killed it
                _abandon(stage, new_parents)
            raise
        stage.clear()
        folder.delete()


def readable(output: _Place) -> _Place | Location:
    """Return where the result that was last published as `output` is."""
    if isinstance(output, Location) and not output.exists():
        return Stage(_resolved(output)).readable()
    return output


def _refuse_inside_result(output: Location) -> None:
    """The result around it could then be neither overwritten nor, perhaps, read."""
    while (parent := output.parent()).uri != output.uri:
        is_result = False
        with suppress(Exception):  # one may be allowed a folder, but no look at those above it
            is_result = (parent / manifest.FILE_NAME).exists() and bool(
                manifest.read_manifest(parent)
            )
        if is_result:
            raise InputError(f"{parent} is an hlp-spark result. Choose an output path outside it.")
        output = parent


def _abandon(stage: Stage, new_parents: list[Location]) -> None:
    can_resume = stage.is_moving() or stage.checkpoints.latest()
    if stage.is_held() and not can_resume:
        stage.folder.delete()
        for parent in new_parents:
            if parent.is_folder() and not parent.children():
                parent.delete()


def _resolved(output: Location) -> Location:
    """A link's target is replaced, not the link."""
    return output.resolved() if isinstance(output, LocalLocation) else output


def _missing_parents(location: Location) -> Iterator[Location]:
    while (parent := location.parent()).uri != location.uri and not parent.exists():
        yield (location := parent)


def _is_fixed(output: LocalLocation) -> bool:
    return os.path.ismount(output.path) or os.path.samefile(output.path, os.curdir)


def _is_litter(name: str) -> bool:
    return name in (".DS_Store", f".{manifest.FILE_NAME}.crc")
