"""A worker from start to stop. Whatever ends a session, another follows."""

import gc
import logging
from contextlib import ExitStack, closing

from stream_lf.errors import SettingError

from ..broker import BrokerError, Client, connect
from ..refits.interface import Fitter
from ..refits.local import LocalFitter
from ..refits.stream import StreamFitter
from ..stopping import Stop
from ..store.catalogue import Catalogue
from ..store.connection import RedisConnection
from ..store.store import Fenced, Store
from .learning.learner import Learner
from .monitoring.health import serve_health
from .monitoring.metrics import Metrics
from .options import WorkerOptions
from .publishing.mending import mend_transactions
from .session import Session

log = logging.getLogger(__name__)


def run_worker(options: WorkerOptions, stop: Stop) -> None:
    """What is wrong at the start is an error; the same fault later on is waited out."""
    redis = RedisConnection(options.redis)
    client = connect(options.connection)
    _check_stored_settings(Catalogue(redis, options.group), options)
    partitions = client.ensure_topic(options.input_topic)
    client.ensure_topic(options.output_topic, partitions)
    for topic in filter(None, (options.rejected_topic, options.weather_topic)):
        client.ensure_topic(topic, 1)
    metrics = Metrics()
    store = Store(redis, options.group, options.input_topic, options.max_series)
    fitter: Fitter = (
        StreamFitter(redis, options.group)
        if options.refit == "redis"
        else LocalFitter(options.refit_timeout)
    )
    with serve_health(metrics, options), mend_transactions(options, metrics), closing(fitter):
        # Compiling may take longer than the group would wait, so it comes before joining.
        learner = Learner(options.patterns, options.explain)
        # A round makes many short-lived objects, and each collection would walk all of Numba's.
        gc.freeze()
        gc.set_threshold(100_000)
        _keep_sessions(options, client, store, learner, fitter, metrics, stop)
    log.info("stopped")


def _keep_sessions(
    options: WorkerOptions,
    client: Client,
    store: Store,
    learner: Learner,
    fitter: Fitter,
    metrics: Metrics,
    stop: Stop,
) -> None:
    session = None
    ever_joined = False
    while not stop.asked:
        try:
            with ExitStack() as resources:
                session = Session(options, client, store, learner, fitter, metrics, resources)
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
            learner.slow_down()
        except Fenced as error:
            log.warning(
                "%s: Redis refuses this worker's stale epoch, as the partition has been taken "
                "over; dropping what is in memory, and joining again",
                error.lease.home,
            )
        if session:
            session.partitions.clear()
        metrics.recoveries.inc()
        metrics.beat(ready=False)
        stop.wait(0.5)


def _check_stored_settings(catalogue: Catalogue, options: WorkerOptions) -> None:
    """Reads the stored states only when the settings are not those of the last check."""
    if options.changed_settings != "stop":
        catalogue.mark_checked(None)
    elif catalogue.checked() != options.patterns.digest:
        for name, state in catalogue.readable_states():
            if differences := state.settings.differences(options.patterns.rule(name).settings):
                raise SettingError(
                    f"the stored state of {name!r} was learnt with other settings "
                    f"({'; '.join(differences)}). Restore them, or give --changed-settings keep "
                    "(stored series keep theirs) or relearn (rebuild them from the log)"
                )
        catalogue.mark_checked(options.patterns.digest)
