"""Estimators that turn a distribution into weights."""
