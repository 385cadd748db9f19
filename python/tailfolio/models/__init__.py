"""Estimators that turn returns into a distribution."""
