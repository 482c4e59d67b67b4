"""What every layer needs from Spark and its machine: paths, Parquet, scratch tables, sizes."""
