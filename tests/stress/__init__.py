"""Generated problems, each judged by NumPy and cvxpy. Run with `make stress`."""
