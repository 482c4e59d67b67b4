"""The Spark back end, and all else that needs a SparkSession: its start, its paths, its errors."""
