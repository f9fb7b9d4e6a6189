"""Reading what people export."""

from stream_lf.files.history import History, Weather
from stream_lf.files.options import ReadOptions
from stream_lf.files.reader import read
from stream_lf.files.weather import read_weather, read_with_weather

__all__ = ["History", "ReadOptions", "Weather", "read", "read_weather", "read_with_weather"]
