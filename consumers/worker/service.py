"""A worker from start to stop. Whatever ends a session, another follows."""

import gc
import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from stream_lf.errors import SettingError

from ..broker import BrokerError, Client, connect
from ..messages.samples import SampleDecoder
from ..refits.interface import Fitter
from ..refits.local import LocalFitter
from ..refits.stream import StreamFitter
from ..stopping import Stop
from ..store.catalogue import Catalogue
from ..store.connection import RedisConnection
from ..store.store import Fenced, Store
from .checks.limits import TopicLimits
from .checks.servers import kafka_risks, redis_risks, stored_conflict
from .learning.learner import Learner
from .monitoring.health import serve_health
from .monitoring.metrics import Metrics
from .monitoring.progress import Place
from .monitoring.watching import Watcher
from .options import WorkerOptions
from .parts import Parts
from .publishing.advising import Advisor
from .publishing.ids import TransactionIds
from .publishing.mending import Mender
from .publishing.output import Output
from .session import Session

log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 4.0


def run_worker(options: WorkerOptions, stop: Stop) -> None:
    """What is wrong at the start is an error; the same fault later on is waited out."""
    redis = RedisConnection(options.redis)
    client = connect(options.connection)
    _check_stored_settings(Catalogue(redis, options.group), options)
    _create_topics(client, options)
    with closing(client.admin()) as admin:
        for risk in (*kafka_risks(admin, options), *redis_risks(redis)):
            log.warning("%s", risk)
    metrics, limits, ids = Metrics(), TopicLimits(options), TransactionIds(options.group)
    store = Store(redis, options.group, options.input_topic, options.max_series)
    decoder = SampleDecoder(options.fields, options.patterns.input_names)
    output = Output(options, metrics, limits.sizes, Advisor(decoder, metrics))
    fitter: Fitter = (
        StreamFitter(redis, options.group)
        if options.refit == "redis"
        else LocalFitter(options.refit_timeout)
    )
    with serve_health(metrics, options), closing(fitter):
        # Compiling may take longer than the group would wait, so it comes before joining.
        learner = Learner(options.patterns, options.explain)
        # A round makes many short-lived objects, and each collection would walk all of Numba's.
        gc.freeze()
        gc.set_threshold(100_000)
        with (
            _aside(Mender(options, metrics, ids)),
            _aside(Watcher(client, options, metrics.progress, limits)),
        ):
            _keep_sessions(
                Parts(
                    options, client, store, decoder, learner, fitter, output, ids, limits, metrics
                ),
                stop,
            )
    log.info("stopped")


@contextmanager
def _aside(helper: Mender | Watcher) -> Iterator[None]:
    """It is never waited for, since it may be asking a broker that is gone."""
    threading.Thread(target=helper.run, name=type(helper).__name__, daemon=True).start()
    try:
        yield
    finally:
        helper.stopped.set()


def _create_topics(client: Client, options: WorkerOptions) -> None:
    partitions = client.ensure_topic(options.input_topic)
    client.ensure_topic(options.output_topic, partitions)
    for topic in filter(None, (options.rejected_topic, options.alert_topic, options.weather_topic)):
        client.ensure_topic(topic, 1)


def _keep_sessions(parts: Parts, stop: Stop) -> None:
    options, progress = parts.options, parts.metrics.progress
    ever_joined, pause = False, 0.0
    while not stop.asked:
        session = None
        with ExitStack() as resources:
            try:
                session = Session(parts, resources)
                log.info("joining the group %r at %s", options.group, options.connection.brokers)
                while not stop.asked:
                    session.round()
                    ever_joined = ever_joined or session.member.assignment is not None
                session.finish()
                return
            except BrokerError as error:
                if not ever_joined:
                    raise
                log.error("%s; dropping what is in memory, and recovering", error)
                progress.hinder(str(error))
                progress.beat("recovering")
                parts.learner.slow_down()
                if session:
                    session.rescue()
            except Fenced as error:
                log.warning(
                    "%s: Redis refuses this worker's stale epoch, as the partition has been taken "
                    "over; dropping what is in memory, and joining again",
                    error.lease.home,
                )
                progress.beat("recovering")
        # A session may fail before it has reported its partitions.
        held = [*session.partitions] if session else []
        progress.places = dict.fromkeys(held or progress.places, Place(None))
        if session:
            session.partitions.clear()
        parts.metrics.recoveries.inc()
        # Each session makes the group rebalance, which the other workers feel too.
        pause = 0.0 if session and session.has_published else pause
        pause = min(max(2 * pause, _FIRST_PAUSE_SECONDS), _LONGEST_PAUSE_SECONDS)
        stop.wait(pause)


def _check_stored_settings(catalogue: Catalogue, options: WorkerOptions) -> None:
    """Reads the stored states only when the settings are not those of the last check."""
    if options.changed_settings != "stop":
        catalogue.mark_checked(None)
    elif catalogue.checked() != options.patterns.digest:
        if conflict := stored_conflict(catalogue, options):
            raise SettingError(conflict)
        catalogue.mark_checked(options.patterns.digest)
