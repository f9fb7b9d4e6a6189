"""From records to forecasts: batches, the engine, shared weather and refits."""
