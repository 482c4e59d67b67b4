"""spark-submit [Spark's flags] jobs/update_hlp.py PREVIOUS OUTPUT [the options of update]"""

import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).resolve().parent.parent))  # in a checkout, if not installed
    from hlp_spark.cli.main import main

    main(["update", *sys.argv[1:]])
