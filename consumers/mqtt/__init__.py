"""MQTT, brought into the input topic."""
