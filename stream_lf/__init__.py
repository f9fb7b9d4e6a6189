"""Forecasts electric load, and other meter signals, as they stream."""
