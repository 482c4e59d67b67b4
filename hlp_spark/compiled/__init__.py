"""Compiling loops with Numba, keeping the compiled code, and the hash that Spark has too."""
