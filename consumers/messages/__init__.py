"""The messages on the topics: samples in, forecasts and rejects out."""
