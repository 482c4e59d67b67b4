"""The `blocks` engine: the kernel, with its blocks on the executors.

The blocks are stored in scratch Parquet. A task is a pure function of its blocks and of arrays that
the driver sends, so Spark may retry it. Whatever an executor keeps is a cache.
"""
