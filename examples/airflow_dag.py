"""An Airflow DAG that keeps communities up to date: a full run once, then an update a night.

It needs apache-airflow-providers-apache-spark, and a connection named spark_default.
"""

from datetime import datetime, timedelta

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG
from airflow.timetables.interval import CronDataIntervalTimetable

PROJECT = "/opt/hlp-spark"  # a checkout, after `make dist`
DATA = "s3a://example-bucket/calls"
FIRST_DAY = datetime(2026, 1, 1)
SUBMIT = {
    "py_files": f"{PROJECT}/dist/hlp_spark.zip",
    "properties_file": f"{PROJECT}/conf/cluster.conf",
    "retries": 3,
    "retry_delay": timedelta(minutes=5),
}
SCRATCH = ["--scratch-dir", "hdfs:///tmp"]

with DAG("communities_first_run", start_date=FIRST_DAY, schedule="@once") as first_run:
    # A retry goes on after the last finished level, and does nothing once all are done.
    SparkSubmitOperator(
        task_id="run",
        application=f"{PROJECT}/jobs/run_hlp.py",
        application_args=[
            f"{DATA}/edges",
            f"{DATA}/communities/{FIRST_DAY:%Y-%m-%d}",
            *("--score", "modularity", "--resume", *SCRATCH),
        ],
        **SUBMIT,
    )

with DAG(
    "communities_nightly",
    start_date=FIRST_DAY,
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone="UTC"),
    catchup=True,
    max_active_runs=1,
) as nightly:
    # The day's changes turn the morning's result into the next morning's. A retry replaces it.
    SparkSubmitOperator(
        task_id="update",
        application=f"{PROJECT}/jobs/update_hlp.py",
        application_args=[
            DATA + "/communities/{{ data_interval_start | ds }}",
            DATA + "/communities/{{ data_interval_end | ds }}",
            *("--add", DATA + "/added/{{ data_interval_start | ds }}"),
            *("--remove", DATA + "/removed/{{ data_interval_start | ds }}"),
            *("--overwrite", *SCRATCH),
        ],
        depends_on_past=True,
        **SUBMIT,
    )
