import os

import pytest
from pyspark.sql import SparkSession

from hlp_spark.backends import site
from hlp_spark.cli import main
from tests.support import BARBELL, Stored


@pytest.fixture
def conf(tmp_path, monkeypatch):
    """Spark's folder of settings, on a machine where nothing else is configured."""
    for name in [name for name in os.environ if "SPARK" in name or "_CONF_DIR" in name]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))
    monkeypatch.setattr(SparkSession, "getActiveSession", lambda: None)
    return tmp_path


@pytest.mark.parametrize(
    "arguments",
    [
        "--driver-memory 3g --conf spark.a=2",
        "--driver-memory=3g --conf=spark.a=2 --master=yarn",
        "-c spark.a=2 -c spark.driver.memory=3g",
    ],
)
def test_a_sites_own_spark_settings_outrank_the_defaults(conf, monkeypatch, arguments):
    (conf / "spark-defaults.conf").write_text("# a\nspark.master  yarn\nspark.a=1\n")
    monkeypatch.setenv("PYSPARK_SUBMIT_ARGS", f"{arguments} pyspark-shell")
    expected = {"spark.master": "yarn", "spark.a": "2", "spark.driver.memory": "3g"}
    assert site.settings() == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("spark-env.sh", ". /etc/site/hadoop.sh"),
        ("hive-site.xml", "<configuration/>"),
        ("spark-defaults.conf", "spark.hadoop.fs.default.name hdfs://cluster"),
        ("spark-defaults.conf", "spark.driver.extraClassPath /etc/hadoop/conf"),
        ("SPARK_DIST_CLASSPATH", "/etc/hadoop/conf"),
        ("PYSPARK_SUBMIT_ARGS", "--properties-file site.conf pyspark-shell"),
    ],
)
def test_spark_is_asked_wherever_another_file_system_may_be_set(conf, monkeypatch, name, text):
    (conf / "spark-defaults.conf").write_text("spark.driver.memory 2g")
    assert not site.needs_spark_to_find(["edges.csv"], {})
    if name.isupper():
        monkeypatch.setenv(name, text)
    else:
        (conf / name).write_text(text)
    assert site.needs_spark_to_find(["edges.csv"], {})


def test_after_a_wrong_guess_spark_still_finds_the_input(command, configure, monkeypatch, tmp_path):
    for folder, rows in [("local", BARBELL[:3]), ("server", BARBELL)]:
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "edges").write_text("".join(f"{a},{b}\n" for a, b in rows))
    configure(f"fs.viewfs.mounttable.site.link.{tmp_path}/local", f"file://{tmp_path}/server")
    configure("fs.viewfs.impl.disable.cache", "true")
    configure("fs.defaultFS", "viewfs://site/")
    monkeypatch.setattr(main, "needs_spark_to_find", lambda *_: False)
    ran = command("run", tmp_path / "local" / "edges", tmp_path / "local" / "out", on_spark=True)
    assert ran.exit_code == 0, ran.output
    assert Stored(tmp_path / "server" / "out").manifest["edges"] == len(BARBELL)
