"""What a release promises: its names, signatures, flags and results."""
