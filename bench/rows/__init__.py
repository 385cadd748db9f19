"""Each module here lists its comparisons as functions marked with `harness.row`."""
