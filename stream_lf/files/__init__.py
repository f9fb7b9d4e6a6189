"""Reading what people export. `reader.py` leads a file through five stages, a folder each:

sources (bytes), formats (a table), columns (their roles), cells (times and numbers), series.
"""

from stream_lf.files.history import History, Weather
from stream_lf.files.options import ReadOptions
from stream_lf.files.reader import read
from stream_lf.files.weather import read_weather, read_with_weather

__all__ = ["History", "ReadOptions", "Weather", "read", "read_weather", "read_with_weather"]
