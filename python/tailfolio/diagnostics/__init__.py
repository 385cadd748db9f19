"""Checks of the data and of forecasts."""
