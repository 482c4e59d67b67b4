"""An Airflow DAG that keeps communities up to date: a full run once, then an update a night.

It needs apache-airflow-providers-apache-spark, and a connection named spark_default. The site's
own Spark settings apply; add sizes, or an environment to ship, to SUBMIT.
"""

from datetime import datetime, timedelta
from typing import Any

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG
from airflow.timetables.interval import CronDataIntervalTimetable

try:
    from airflow.sdk.exceptions import AirflowSkipException
except ImportError:  # before Airflow 3.2
    from airflow.exceptions import AirflowSkipException

PROJECT = "/opt/hlp-spark"  # a checkout, after `make dist`
DATA = "s3a://example-bucket/calls"
SCRATCH = "hdfs:///tmp"
FIRST_DAY = "2026-01-01"  # DATA/edges/DAY is the whole graph on the morning of each DAY
RETRY_DELAY = timedelta(minutes=5)

SUBMIT = {
    "py_files": f"{PROJECT}/dist/hlp_spark.zip",
    "retries": 3,
    "retry_delay": RETRY_DELAY,
}
DAY, NEXT_DAY = "{{ data_interval_start | ds }}", "{{ data_interval_end | ds }}"


def skip_after_first_day(context: Any) -> None:
    if f"{context['data_interval_start']:%Y-%m-%d}" != FIRST_DAY:
        raise AirflowSkipException("The first run was on the first night.")


with DAG(
    "communities",
    start_date=datetime.fromisoformat(f"{FIRST_DAY}T00:00+00:00"),
    schedule=CronDataIntervalTimetable("0 0 * * *", timezone="UTC"),
    catchup=True,
    max_active_runs=1,
) as dag:
    # A retry goes on after the last finished level, and does nothing once all are done.
    first_run = SparkSubmitOperator(
        task_id="first_run",
        application=f"{PROJECT}/jobs/run_hlp.py",
        application_args=[
            f"{DATA}/edges/{FIRST_DAY}",
            f"{DATA}/communities/{FIRST_DAY}",
            *("--score", "modularity", "--resume", "--scratch-dir", SCRATCH),
        ],
        pre_execute=skip_after_first_day,
        **SUBMIT,
    )

    # The next morning's edges turn this morning's result into that morning's.
    update = SparkSubmitOperator(
        task_id="update",
        application=f"{PROJECT}/jobs/update_hlp.py",
        application_args=[
            f"{DATA}/communities/{DAY}",
            f"{DATA}/communities/{NEXT_DAY}",
            *("--snapshot", f"{DATA}/edges/{NEXT_DAY}"),
            *("--resume", "--scratch-dir", SCRATCH),
        ],
        depends_on_past=True,
        trigger_rule="none_failed",
        **SUBMIT,
    )

    first_run.set_downstream(update)
