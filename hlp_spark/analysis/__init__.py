"""Questions about a result: what its communities hold, and how they compare with other labels.

Each is written once for both back ends. On Spark it needs no scratch folder, and brings only a few
rows to the driver.
"""
