import pandas as pd
import pytest

import hlp_spark


class Opener:
    """Opens a hierarchy on one back end, and gives its tables as pandas."""

    def __init__(self, spark, folders):
        self.spark, self._folders = spark, folders

    def __call__(self, hierarchy):
        with hierarchy:
            hierarchy.write(folder := self._folders.mktemp("result"), compact=True)
        return hlp_spark.load(self.spark, folder)

    def pandas(self, table):
        if self.spark is None:
            return table
        return pd.DataFrame([*map(tuple, table.collect())], columns=table.columns)


@pytest.fixture(
    scope="session",
    params=["arrow", pytest.param("spark", marks=[pytest.mark.integration, pytest.mark.oldest])],
)
def opened(request, tmp_path_factory):
    spark = request.getfixturevalue("spark") if request.param == "spark" else None
    return Opener(spark, tmp_path_factory)
