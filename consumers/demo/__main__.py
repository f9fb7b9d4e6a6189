"""Writes the demo's data as past.csv and stream.csv, for the feed in docker-compose.yml."""

import csv
import sys
from pathlib import Path

from stream_lf.series.stamps import format_stamps

from .bundled import bundled_recordings
from .meters import OPENS_AT


def write_feed(folder: Path) -> None:
    # A replay has one clock, so a recording of another year cannot take part.
    recordings = [one for one in bundled_recordings() if one.opens_at == OPENS_AT]
    for name, is_past in (("past.csv", True), ("stream.csv", False)):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(("series", "timestamp", "value", "temperature"))
            for recording in recordings:
                rows = recording.rows[(recording.rows.times <= OPENS_AT) == is_past]
                stamps = format_stamps(rows.times, rows.offsets)
                temperatures = rows.inputs.get("temperature", [""] * len(rows))
                columns = zip(stamps, rows.values, temperatures, strict=True)
                writer.writerows((recording.name, *row) for row in columns)


if __name__ == "__main__":
    write_feed(Path(sys.argv[1]))
