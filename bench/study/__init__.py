"""The out-of-sample study of risk forecasts behind docs/choosing.md."""
