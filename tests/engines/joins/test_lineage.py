import logging
import shutil

import pytest

import hlp_spark
from hlp_spark.backends import parquet
from hlp_spark.backends.spark.scratch import SparkScratch
from hlp_spark.errors import LostDataError
from tests.support import BARBELL, frame


@pytest.mark.exhaustive
def test_sixty_iterations_grow_neither_the_plan_nor_the_scratch(spark, monkeypatch):
    plans, tables = [], []
    cut = SparkScratch.materialize

    def recording_cut(self, frame, *options, **figures):
        if "moved" in figures:
            plans.append(frame._jdf.queryExecution().analyzed().treeString().count("\n"))
            tables.append(len(self.tables()))
        return cut(self, frame, *options, **figures)

    monkeypatch.setattr(SparkScratch, "materialize", recording_cut)
    # Moving at once, the two ends of an edge swap their labels for ever.
    options = {"sub_rounds": 1, "max_iterations": 60, "engine": "joins"}
    with hlp_spark.detect(frame(spark, [(1, 2)]), **options) as hierarchy:
        assert [(level.iterations, level.converged) for level in hierarchy.levels] == [(60, False)]
    assert len(plans) == 60
    assert max(plans[4:]) == plans[4]
    assert max(tables[4:]) == tables[4]


@pytest.mark.parametrize("whole_folder", [False, True])
def test_a_file_lost_before_spark_lists_it_is_noticed(spark, scratch, monkeypatch, whole_folder):
    write = parquet.write

    def lossy_write(rows, folder, options):
        write(rows, folder, options)
        if whole_folder:
            shutil.rmtree(folder.path)
        else:
            next(folder.path.glob("*.parquet")).unlink()

    monkeypatch.setattr(parquet, "write", lossy_write)
    for keep in (scratch.materialize, scratch.collect):
        with pytest.raises(LostDataError, match=r"is gone|holds 5 rows, but 10 were written"):
            keep(spark.range(10, numPartitions=2))


@pytest.mark.integration
def test_a_file_lost_in_mid_level_fails_the_run(spark, configure, tmp_path, caplog, monkeypatch):
    configure("spark.sql.files.ignoreMissingFiles", "true")
    configure("spark.sql.files.ignoreCorruptFiles", "true")

    def lose_the_labels(record):
        if "iteration 1" in record.getMessage():
            max(tmp_path.rglob("*.parquet"), key=lambda file: file.stat().st_mtime_ns).unlink()
        return True

    caplog.set_level(logging.INFO, "hlp_spark")
    monkeypatch.setattr(logging.getLogger("hlp_spark.progress"), "filters", [lose_the_labels])
    with pytest.raises(Exception, match=r"FILE_NOT_EXIST|FileNotFoundException"):
        hlp_spark.detect(frame(spark, BARBELL), engine="joins", scratch_dir=tmp_path)
    assert list(tmp_path.iterdir()) == []
    assert spark._jsparkSession.sharedState().cacheManager().isEmpty()
