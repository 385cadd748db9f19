"""Immutable descriptions of next period's returns."""
