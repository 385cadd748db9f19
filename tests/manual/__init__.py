"""Runs the examples of the README and the manual, to check or to rewrite what they show."""
