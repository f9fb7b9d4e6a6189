"""The JSON on the topics: samples in, forecasts and rejects out."""
