"""The command line, killed at a chosen step: doomed.py FUNCTION PATTERN ARGUMENTS...

Its process group gets SIGKILL just after FUNCTION has been called on a path that matches PATTERN.
"""

import os
import re
import signal
import sys

from hlp_spark.backends import parquet
from hlp_spark.backends.locations import LocalLocation
from hlp_spark.cli.main import main

if __name__ == "__main__":
    _, name, pattern, *arguments = sys.argv
    owner = parquet if hasattr(parquet, name) else LocalLocation
    function = getattr(owner, name)

    def fatal(*values):
        path = next(value for value in values if isinstance(value, LocalLocation))
        had_effect = name != "delete" or path.exists()
        result = function(*values)
        if had_effect and re.search(pattern, path.uri):
            os.killpg(0, signal.SIGKILL)
        return result

    setattr(owner, name, fatal)
    main(arguments)
