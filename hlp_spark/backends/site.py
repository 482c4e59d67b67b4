"""What others have configured for Spark, as far as that can be told without starting it."""

import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from hlp_spark.backends.paths import is_remote
from hlp_spark.system.sessions import Session

# Each of these can bring Hadoop's settings, and so another default file system.
_VARIABLES = ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_DIST_CLASSPATH", "SPARK_REMOTE")
_FILES = ("spark-env.sh", "spark-env.cmd", "core-site.xml", "hive-site.xml")
_SETTING = re.compile(r"fs\.default|class-?path|properties-file|spark\.remote", re.IGNORECASE)


def reason_for_spark(paths: Sequence[str], chosen: Mapping[str, str]) -> str | None:
    """Return how the user or the site has asked for Spark, if at all. `chosen` are its settings."""
    reasons = {
        "the job was started by spark-submit": is_submitted(),
        "this process has a SparkSession": active_session() is not None,
        **{f"{name} is set": name in os.environ for name in (*_VARIABLES, "MASTER")},
        **{f"{path} is not on this machine": is_remote(path) for path in paths},
        **{f"{name} is set": True for name in (*chosen, *settings())},
        "this machine has settings for Spark": needs_spark_to_find([], chosen),
        "PYSPARK_SUBMIT_ARGS is set": "PYSPARK_SUBMIT_ARGS" in os.environ,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def active_session() -> Session | None:
    """Return this process's session. There can be none unless PySpark has been imported."""
    sql = sys.modules.get("pyspark.sql")
    return None if sql is None else sql.SparkSession.getActiveSession()


def needs_spark_to_find(paths: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether any path may be on another file system than this machine's. In doubt, it may."""
    given = " ".join([*settings(), *chosen, os.environ.get("PYSPARK_SUBMIT_ARGS", "")])
    return (
        any(map(is_remote, paths))
        or is_submitted()
        or active_session() is not None
        or any(name in os.environ for name in _VARIABLES)
        or any(os.path.exists(_conf_folder() / name) for name in _FILES)
        or _SETTING.search(given) is not None
    )


def is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def settings() -> dict[str, str]:
    """Return what spark-defaults.conf and PYSPARK_SUBMIT_ARGS set, which outranks our defaults."""
    found: dict[str, str] = {}
    with suppress(OSError):
        text = (_conf_folder() / "spark-defaults.conf").read_text(errors="replace")
        found.update(re.findall(r"^[ \t]*(spark\.[^\s=:]+)[ \t=:]+(.*)", text, re.MULTILINE))
    flags = {"--master": "spark.master", "--driver-memory": "spark.driver.memory"}
    words = shlex.split(os.environ.get("PYSPARK_SUBMIT_ARGS", ""))
    words = [part for word in words for part in word.split("=", int(word.startswith("--")))]
    for flag, value in pairwise(words):
        if flag in flags:
            found[flags[flag]] = value
        elif flag in ("--conf", "-c"):
            name, _, setting = value.partition("=")
            found[name] = setting
    return found


def java_flags(given: Mapping[str, str]) -> str:
    """Return all the text in which a user can give Java flags."""
    texts = [*given.values(), *os.environ.values()]
    for name in ("spark-env.sh", "java-opts"):
        with suppress(OSError):
            texts.append((_conf_folder() / name).read_text(errors="replace"))
    return "\n".join(map(str, texts))


def _conf_folder() -> Path:
    installed = getattr(find_spec("pyspark"), "origin", None) or "pyspark/__init__.py"
    home = Path(os.environ.get("SPARK_HOME") or Path(installed).parent)
    return Path(os.environ.get("SPARK_CONF_DIR") or home / "conf")
