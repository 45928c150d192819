"""What estimators return, and the forecasts that rules ask of it."""
