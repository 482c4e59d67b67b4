"""The command line, over a Connect client that refuses what Databricks serverless refuses."""

import sys

from pyspark.errors import AnalysisException
from pyspark.sql.connect.catalog import Catalog
from pyspark.sql.connect.conf import RuntimeConf
from pyspark.sql.connect.dataframe import DataFrame
from pyspark.sql.connect.readwriter import DataFrameReader, DataFrameWriter

from hlp_spark.cli.main import main


def refused(method):
    def call(*arguments, **options):
        if not sys._getframe(1).f_globals["__name__"].startswith("hlp_spark"):
            return method(*arguments, **options)  # the client's own business
        print("refused", flush=True)
        raise AnalysisException("[NOT_SUPPORTED_WITH_SERVERLESS] Not on serverless compute.")

    return call


def without_file_paths(method):
    def call(self, path, *arguments, **options):
        if "file:" in str(path):
            raise AnalysisException(f"Access to {path} is forbidden.")
        return method(self, path, *arguments, **options)

    return call


if __name__ == "__main__":
    DataFrameReader.load = without_file_paths(DataFrameReader.load)
    DataFrameWriter.parquet = without_file_paths(DataFrameWriter.parquet)
    for owner, names in [
        (DataFrame, ("cache", "persist", "unpersist", "checkpoint", "localCheckpoint")),
        (Catalog, ("cacheTable", "uncacheTable", "clearCache")),
        (RuntimeConf, ("get", "set", "unset")),
    ]:
        for name in names:
            setattr(owner, name, refused(getattr(owner, name)))
    main()
