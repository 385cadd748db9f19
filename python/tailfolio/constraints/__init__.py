"""Limits on the weights."""
