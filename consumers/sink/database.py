"""The connection to PostgreSQL, and the one transaction that stores rows with their offsets."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from io import BytesIO
from typing import Any, NamedTuple

import msgspec
import polars as pl
import psycopg
from psycopg.conninfo import conninfo_to_dict

from stream_lf.errors import SettingError, StreamLfError

from .messages import Alert, Point, Summary
from .rows import Rows

# So that a server that has vanished is given up on, within about a minute.
_DEFAULTS = {
    "application_name": "stream-lf",
    "connect_timeout": 8,
    "keepalives_idle": 20,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
_COLUMNS = {
    "forecasts": ", ".join(("series", "issued", "model", "flags", *Point.__struct_fields__)),
    "actuals": "series, timestamp, value",
    "summaries": ", ".join(("series", "issued", *Summary.__struct_fields__)),
    "alerts": ", ".join(Alert.__struct_fields__),
    "series": "series, unit, wall_clock, published, issued, next_timestamp, curve_issued",
    "sink_offsets": "topic, partition, last_offset, last_sent",
    "latest_forecasts": "series",
}
_KEYS = {
    "forecasts": ["series", "issued", "horizon"],
    "actuals": ["series", "timestamp"],
    "summaries": ["series", "issued"],
    "alerts": ["series", "issued", "kind"],
}
_LATEST = """
    INSERT INTO series AS s (series, unit, wall_clock, published, issued, next_timestamp,
        curve_issued)
    SELECT series, unit, wall_clock, to_timestamp(sent / 1000.0), issued, next_timestamp,
        curve_issued
    FROM json_to_recordset(%s) AS given (series text, unit text, wall_clock boolean, sent bigint,
        issued timestamptz, next_timestamp timestamptz, curve_issued timestamptz)
    ON CONFLICT (series) DO UPDATE SET unit = excluded.unit, wall_clock = excluded.wall_clock,
        published = excluded.published, issued = excluded.issued,
        next_timestamp = excluded.next_timestamp,
        curve_issued = coalesce(excluded.curve_issued, s.curve_issued)
    WHERE excluded.published >= s.published OR s.published > now()
"""
_MOVE = """
    INSERT INTO sink_offsets AS o (topic, partition, last_offset, last_sent) VALUES (%s, %s, %s, %s)
    ON CONFLICT (topic, partition) DO UPDATE
    SET last_offset = excluded.last_offset, last_sent = excluded.last_sent
    WHERE o.last_offset = %s AND o.last_sent = %s
"""


class DatabaseError(StreamLfError):
    """PostgreSQL cannot be reached, or has refused something. A commit may still have happened."""


class Overtaken(Exception):
    """Another sink has stored these records first."""


class Mark(NamedTuple):
    """A partition's last stored record. Its Kafka timestamp tells it from another log's."""

    offset: int
    sent: int


class Database:
    def __init__(self, url: str) -> None:
        try:
            given: dict[str, Any] = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):
            given = {}  # the library's own message may quote the password
        place = [str(given.get(key, "")) for key in ("host", "port", "dbname")]
        if not given or "@" in "".join(place):
            raise SettingError(
                "--postgres must be a URL such as postgresql://USER:PASSWORD@HOST:5432/DATABASE, "
                "with signs in the password percent-encoded"
            )
        self.address = f"{place[0] or 'localhost'}:{place[1] or 5432}/{place[2]}".rstrip("/")
        self._settings: dict[str, Any] = _DEFAULTS | given | {"client_encoding": "UTF8"}
        self._connection: psycopg.Connection[Any] | None = None

    @contextmanager
    def transaction(self) -> Iterator[psycopg.Connection[Any]]:
        """Connects if need be. Nothing is prepared or set for the session, so poolers work."""
        try:
            if self._connection is None:
                self._connection = psycopg.connect(
                    autocommit=True, prepare_threshold=None, **self._settings
                )
            with self._connection.transaction():
                yield self._connection
        except psycopg.Error as error:
            self.close()
            cause = error.diag.message_primary or " ".join(str(error).split())
            raise DatabaseError(f"PostgreSQL at {self.address}: {cause:.400}") from None

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def prepare(self) -> None:
        """Creates what is missing. With nothing missing, it needs no right to create."""
        with self.transaction() as sql:
            if (encoding := sql.info.parameter_status("server_encoding")) != "UTF8":
                reason = f"the database's encoding is {encoding}, but names need UTF8"
                raise DatabaseError(f"PostgreSQL at {self.address}: {reason}")
            sql.execute("SELECT pg_advisory_xact_lock(hashtext('stream-lf'))")
            query = "SELECT name FROM unnest(%s::text[]) name WHERE to_regclass(name) IS NOT NULL"
            present = [name for (name,) in sql.execute(query, [list(_COLUMNS)])]
            for table in present:
                try:
                    sql.execute(f"SELECT {_COLUMNS[table]} FROM {table} LIMIT 0")
                except psycopg.errors.UndefinedColumn:
                    raise DatabaseError(
                        f"PostgreSQL at {self.address} has a table {table} with other columns; "
                        "give the sink a database or a schema of its own"
                    ) from None
            if len(present) < len(_COLUMNS):
                sql.execute((files(__package__) / "schema.sql").read_text())

    def marks(self, topic: str) -> dict[int, Mark]:
        query = "SELECT partition, last_offset, last_sent FROM sink_offsets WHERE topic = %s"
        with self.transaction() as sql:
            return {partition: Mark(*mark) for partition, *mark in sql.execute(query, [topic])}

    def store(
        self, topic: str, rows: Rows, before: Mapping[int, Mark], after: Mapping[int, Mark]
    ) -> None:
        """All or nothing, and only if the stored marks are still those `before`."""
        with self.transaction() as sql:
            for partition, mark in sorted(after.items()):
                expected = before.get(partition, Mark(-1, -1))
                if not sql.execute(_MOVE, [topic, partition, *mark, *expected]).rowcount:
                    raise Overtaken
            for table, frame in rows.tables.items():
                try:
                    with sql.transaction():
                        _copy(sql, table, frame)
                except psycopg.errors.UniqueViolation:
                    _replace(sql, table, frame)
            if rows.latest:
                sql.execute(_LATEST, [msgspec.json.encode(rows.latest).decode()])


def _copy(sql: psycopg.Connection[Any], table: str, frame: pl.DataFrame) -> None:
    text = BytesIO()
    frame.write_csv(text, include_header=False)
    statement = f"COPY {table} ({', '.join(frame.columns)}) FROM STDIN (FORMAT csv)"
    with sql.cursor().copy(statement) as copy:
        copy.write(text.getbuffer())


def _replace(sql: psycopg.Connection[Any], table: str, frame: pl.DataFrame) -> None:
    """Later rows take the place of earlier ones; a forecast does so with all its horizons."""
    keys = [key for key in _KEYS[table] if key != "horizon"]
    same = " AND ".join(f"stored.{key} = given.{key}" for key in keys)
    sql.execute(
        f"DELETE FROM {table} stored USING json_populate_recordset(NULL::{table}, %s) given "
        f"WHERE {same}",
        [frame.select(keys).unique().write_json()],
    )
    _copy(sql, table, frame.unique(_KEYS[table], keep="last", maintain_order=True))
