"""The log of a live command: one line an event on standard error, as text or JSON."""

import json
import logging
from datetime import UTC, datetime

from stream_lf.text import printable


class _Formatter(logging.Formatter):
    def __init__(self, form: str) -> None:
        super().__init__()
        self.form = form

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {
            "time": moment.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        if self.form == "json":
            return json.dumps(entry)
        return printable(" ".join(entry.values()))


def start_logging(form: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(form))
    log = logging.getLogger("stream_lf")
    log.handlers = [handler]
    log.propagate = False
    log.setLevel(logging.INFO)
