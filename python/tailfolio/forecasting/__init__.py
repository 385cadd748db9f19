"""Out-of-sample forecasts of VaR and ES, with their tests and scores."""
