"""Tables, and the two back ends that work on them: Arrow in this process, and Spark.

Reading, cleaning and bookkeeping are written once, against `interface.Backend` and the functions in
`frames` and `columns`. Nothing outside `spark/` imports PySpark until a run needs it.
"""
