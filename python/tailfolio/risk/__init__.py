"""Risk measures over distributions."""
