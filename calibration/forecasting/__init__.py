"""Forecasts for the observational method, and replays that test them."""
