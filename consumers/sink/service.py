"""A sink from start to stop. After any fault it begins again from what the database holds."""

import gc
import logging
from collections.abc import Mapping
from contextlib import ExitStack, closing

from ..broker import BrokerError, Connection, connect
from ..stopping import Stop
from ..worker.monitoring.notices import Notices
from .database import Database, DatabaseError, Overtaken
from .feed import Feed
from .retention import Retention
from .rows import Reading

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
    notices, trouble, stored, started = Notices(log), "", 0, False
    while not stop.asked:
        try:
            with ExitStack() as readers:
                database.prepare()
                feeds = [
                    Feed(topic, how, readers.enter_context(closing(client.reader(topic))), database)
                    for topic, how in topics.items()
                ]
                sweeping = False
                while not stop.asked:
                    count = feeds[0].step(0.0 if sweeping else _POLL_SECONDS)
                    count += sum(feed.step(0.0) for feed in feeds[1:])
                    sweeping = retention is not None and retention.step()
                    if trouble and count:
                        trouble = ""
                        log.info("storing again")
                    stored, started = stored + count, True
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
    log.info("stopped, after storing %d messages", stored)
