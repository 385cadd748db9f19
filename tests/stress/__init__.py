"""Generated hard problems, each judged by plain NumPy and SciPy. Run with `make stress`."""
