"""Writing a result to a path of a Spark Connect server, where nothing can be moved or locked."""

from pyspark.errors import PySparkException

from hlp_spark.backends.locations import Folder
from hlp_spark.backends.spark.java_errors import cause
from hlp_spark.backends.spark.server import CatalogFolder, ServerPath
from hlp_spark.errors import InputError
from hlp_spark.storage.manifest import FILE_NAME, mark_unfinished
from hlp_spark.storage.publish import check_replaceable
from hlp_spark.storage.result import Result


def write_in_place(result: Result, output: Folder, *, compact: bool, overwrite: bool) -> None:
    """The earlier manifest goes first, and the new one comes last."""
    assert isinstance(output, ServerPath)
    if "" in (files := output.files()):
        raise InputError(f"{output} already exists and is a file. Choose another output path.")
    held = [result.folder] if _names(files) & _names_of_edges(result) else []
    check_replaceable(output, overwrite=overwrite, held=held)
    try:
        mark_unfinished(output)
    except PySparkException as error:
        raise InputError(
            f"The Spark Connect server cannot write in {output}: {cause(error)}. Choose another "
            "output path."
        ) from error
    for child in output.children():
        if child.name != FILE_NAME:
            child.delete()
    result.copy_to(output).finish(compact=compact)


def _names_of_edges(result: Result) -> set[str]:
    """One folder can have several paths, but its files' names are unique."""
    if isinstance(result.folder, CatalogFolder):
        return set()
    return _names(result.workspace.spark.frame(result.place("edges")).to_native().inputFiles())


def _names(files: list[str]) -> set[str]:
    return {file.rpartition("/")[2] for file in files}
