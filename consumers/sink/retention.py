"""Deleting old rows, a little at a time between the sink's own transactions."""

import time

from .database import Database

_SERIES_AT_ONCE, _ROWS_AT_ONCE = 200, 20_000
_AGES = {"forecasts": "issued", "actuals": "timestamp", "summaries": "issued", "alerts": "issued"}
_NEXT_SERIES = "SELECT series FROM series WHERE series > %s ORDER BY series LIMIT %s"
_OLD = "{age} < now() - make_interval(secs => %(seconds)s)"
# Naming the series lets the primary key find the rows, so no second index slows the writing.
_OF_THESE = "series = ANY(%(names)s) AND "
_FORGET = f"""
    DELETE FROM series s WHERE {_OF_THESE} {_OLD.format(age="issued")}
    AND NOT EXISTS (SELECT FROM forecasts f WHERE f.series = s.series)
    AND NOT EXISTS (SELECT FROM actuals a WHERE a.series = s.series)
"""


class Retention:
    def __init__(self, database: Database, seconds: float) -> None:
        self._database, self._seconds = database, seconds
        self._done_up_to, self._due = "", 0.0

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def step(self) -> None:
        with self._database.transaction() as sql:
            found = sql.execute(_NEXT_SERIES, [self._done_up_to, _SERIES_AT_ONCE])
            names = [name for (name,) in found]
            given = {"names": names, "seconds": self._seconds}
            # Alerts are few, and their series may have no forecast here. They come last.
            for table in [table for table in _AGES if (table == "alerts") != bool(names)]:
                old = (_OF_THESE if names else "") + _OLD.format(age=_AGES[table])
                some = f"SELECT ctid FROM {table} WHERE {old} LIMIT {_ROWS_AT_ONCE}"
                statement = f"DELETE FROM {table} WHERE ctid = ANY(ARRAY({some})) AND {old}"
                if sql.execute(statement, given).rowcount >= _ROWS_AT_ONCE:
                    return
            sql.execute(_FORGET, given)
        self._done_up_to = names[-1] if names else ""
        if not names:
            self._due = time.monotonic() + min(max(self._seconds / 100, 10), 3600)
