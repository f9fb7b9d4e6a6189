"""A sink from start to stop. After any fault it begins again from what the database holds."""

import gc
import logging
import sys
from collections.abc import Mapping
from contextlib import ExitStack, closing

from ..broker import BrokerError, Connection, connect
from ..stopping import Stop
from ..worker.monitoring.notices import Notices
from .database import Database, DatabaseError, Overtaken
from .feed import Feed
from .retention import Retention
from .rows import Reading
from .writer import Writer

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.1
_STAND_BY_SECONDS = 5.0


def run_sink(
    connection: Connection,
    database: Database,
    topics: Mapping[str, Reading],
    kept_seconds: float | None,
    stop: Stop,
) -> None:
    """What is wrong at the start is an error; the same fault later on is waited out."""
    database.prepare()
    client = connect(connection)
    retention = Retention(database, kept_seconds) if kept_seconds else None
    log.info("storing %s in PostgreSQL at %s", " and ".join(topics), database.address)
    # A round makes many short-lived objects, and none of them in a cycle.
    gc.set_threshold(100_000)
    # The writer needs the interpreter often and briefly, and should not queue for it.
    sys.setswitchinterval(0.0005)
    writer, notices, trouble, started = Writer(), Notices(log), "", False
    while not stop.asked:
        try:
            with ExitStack() as stack:
                stack.callback(writer.wait)
                database.prepare()
                feeds = [
                    Feed(topic, how, stack.enter_context(closing(client.reader(topic))), database)
                    for topic, how in topics.items()
                ]
                stored = writer.stored
                while not stop.asked:
                    _round(feeds, writer, retention)
                    started = True
                    if trouble and writer.stored > stored:
                        trouble = ""
                        log.info("storing again")
        except Overtaken:
            started = True
            notices.info("overtaken", "another sink stores the same topic; standing by")
            stop.wait(_STAND_BY_SECONDS)
        except (BrokerError, DatabaseError) as error:
            if not started:
                raise
            if trouble != (trouble := str(error)):
                notices.error("down", f"{error}; trying again, from the stored offsets")
            stop.wait(1.0)
    log.info("stopped, after storing %d messages", writer.stored)


def _round(feeds: list[Feed], writer: Writer, retention: Retention | None) -> None:
    timeout = _POLL_SECONDS
    if retention and retention.due:
        writer.wait()  # they share the connection
        retention.step()
        timeout = 0.0
    for feed in feeds:
        feed.step(timeout, writer)
        timeout = 0.0
    writer.check()
