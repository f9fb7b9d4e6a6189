"""One stay in the consumer group, and the order in which things are made durable.

1. Poll, learn, then commit the messages and the offsets in one Kafka transaction.
2. Only between transactions, write states to Redis. It is thus never ahead of Kafka.
3. On taking a partition, raise its epoch, and replay from its checkpoint without publishing.
4. If a transaction fails, or an epoch is stale, the session ends, and its states end with it.
5. What does not come from the partition's log is stored before the next sample is learnt.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import tee

from ..broker import BrokerError, Committed, Records
from ..messages.registry import RegistryDown
from ..store.connection import StoreError
from ..store.store import Fenced, Forgotten, Refusal
from .learning.batches import Batch
from .learning.learner import MOST_ROWS, EngineFailed
from .learning.refitting import Refitting
from .learning.weather import SharedWeather
from .monitoring.notices import Notices
from .monitoring.progress import Place
from .parts import Parts
from .publishing.transactions import Transactions
from .states.checkpoints import Checkpoints
from .states.handover import Handover
from .states.memory import States
from .states.partition import Partition
from .states.recovery import Recovery
from .states.source import Replaced, Source

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.03
_CHORE_SECONDS = 0.25
_VERIFY_SECONDS = 1.0


class Session:
    def __init__(self, parts: Parts, resources: ExitStack) -> None:
        options, client, metrics = parts.options, parts.client, parts.metrics
        self.options, self.store, self.learner = options, parts.store, parts.learner
        self.decoder, self.output, self.metrics = parts.decoder, parts.output, metrics
        self.progress = metrics.progress
        admin = resources.enter_context(closing(client.admin()))
        self.source = Source(admin, options.input_topic)
        self.store.partition_count = self.source.partitions
        self.progress.topic_id = self.source.id
        parts.limits.read(admin)
        self.states = States(self.store, options, metrics, self.learner.typical_size)
        self.partitions = self.states.partitions
        self.weather = None
        if options.weather_topic:
            feed = client.reader(options.weather_topic, options.group)
            resources.callback(feed.close)
            self.weather = SharedWeather(feed, self.states, options, metrics)
        self.transactions = Transactions(client, options, parts.ids, parts.limits.sizes)
        resources.callback(self.transactions.close)
        reader = resources.enter_context(closing(client.reader(options.input_topic, options.group)))
        timeouts = options.session_timeout, options.poll_limit
        self.member = client.member(options.input_topic, options.group, *timeouts)
        resources.callback(self.member.close)
        self.recovery = Recovery(
            self.states, self.member, reader, self.source, self.decoder, self.learner, metrics
        )
        self.checkpoints = Checkpoints(
            self.states, options.checkpoint_interval, parts.limits, metrics
        )
        self.handover = Handover(self.states, self.member, metrics)
        self.refitting = Refitting(parts.fitter, self.states, metrics)
        self.has_published = False
        self._notices = Notices(log)
        self._rebalances = 0
        self._chores_due = self._verify_due = 0.0
        self._busy = self._redis_down = False
        self._verified = True

    def round(self) -> None:
        self.states.round += 1
        self._poll()
        if self.member.assignment is None:
            self.progress.beat("joining the group")
            return
        began = time.monotonic()
        self._busy = False
        with self._tolerating():
            self._recover()
        if self._verified and (batches := self._prepare()):
            self._publish(batches)
            self._busy = any(partition.held for partition in self.partitions.values()) or self._busy
        self.states.round += 1
        live = all(partition.live for partition in self.partitions.values())
        if self.store.redis.worth_trying:
            with self._tolerating():
                self.checkpoints.step(allowance=(time.monotonic() - began) / (2 if live else 20))
        if time.monotonic() >= self._chores_due:
            self._chores_due = time.monotonic() + _CHORE_SECONDS
            self._report()
            if not self._busy:
                self.transactions.renew()
            if self.store.redis.worth_trying:
                with self._tolerating():
                    self._do_chores()
        self.progress.beat(None if live else "recovering its partitions")

    def finish(self) -> None:
        try:
            self.checkpoints.finish()
        except (StoreError, Forgotten, Fenced) as error:
            cause = str(error) if isinstance(error, StoreError) else "Redis refuses it"
            log.warning("no last checkpoint (%s); the next worker replays the log instead", cause)

    def _poll(self) -> None:
        self.learner.series_count = sum(len(one.slots) for one in self.partitions.values())
        polled = self.member.poll(self.learner.rows_a_round, 0.0 if self._busy else _POLL_SECONDS)
        rebalanced = self.member.rebalances != self._rebalances
        if polled or rebalanced or not self._verified or time.monotonic() >= self._verify_due:
            self._verify_source()
        if rebalanced:
            self._rebalances = self.member.rebalances
            self._follow_assignment()
        for number, records in polled.items():
            self._hold(self.partitions[number], records)
        for partition in self.partitions.values():
            # Paused while it cannot keep up, so that what is held stays bounded.
            if partition.started and partition.paused != (len(partition.held) > MOST_ROWS):
                partition.paused = not partition.paused
                (self.member.pause if partition.paused else self.member.resume)(partition.number)

    def _verify_source(self) -> None:
        """Until Kafka answers, nothing is published."""
        self._verify_due, self._verified = time.monotonic() + _VERIFY_SECONDS, False
        try:
            self.source.verify()
        except Replaced:
            raise
        except BrokerError as error:
            self.progress.hinder(str(error))
        else:
            self._verified, self.store.partition_count = True, self.source.partitions

    def rescue(self) -> None:
        """After Kafka has failed. If the topic is gone, no replay can bring back what is in memory,
        so it is stored."""
        try:
            self.source.verify()
        except Replaced:
            if lost := self.progress.unread():
                self.metrics.lost.inc(lost)
                log.error("%d records lost: their topic was deleted before they were read", lost)
            self.finish()
        except BrokerError:
            return

    def _follow_assignment(self) -> None:
        assignment = self.member.assignment
        self.recovery.rebalanced()
        for partition in self.partitions.values():
            partition.held = Records()
            partition.started = partition.paused = False
        if assignment is not None:
            log.info("assigned partitions %s of %s", sorted(assignment), self.options.input_topic)
            for number in self.partitions.keys() - assignment:
                del self.partitions[number]
            for number in assignment:
                self.partitions.setdefault(number, Partition(number)).claimed = False
            self.metrics.partitions.set(len(assignment))
            self.metrics.series.keep_partitions(assignment)

    def _hold(self, partition: Partition, records: Records) -> None:
        if records.offsets[0] < partition.committed:
            home = partition.held_lease.home
            raise BrokerError(f"the log of {home} has gone back to offset {records.offsets[0]}")
        self.recovery.check_gap(partition, records)
        partition.held += records

    def _recover(self) -> None:
        if not self.store.redis.worth_trying or not self._verified:
            return
        partitions = self.partitions.values()
        if unclaimed := [partition for partition in partitions if not partition.claimed]:
            self.recovery.take(unclaimed)
            self.refitting.forget(unclaimed)
        if behind := [one for one in partitions if one.claimed and not one.live]:
            self.recovery.replay(behind)
            self._busy = True
            self.states.round += 1

    def _prepare(self) -> list[Batch]:
        """Takes the held records, oldest first, as far as one round's rows and memory allow."""
        waiting = [one for one in self.partitions.values() if one.held and one.live]
        if self.weather:
            self.weather.read()
        batches = []
        rows, series = self.learner.rows_a_round, self.states.capacity
        for partition in sorted(waiting, key=lambda one: one.held.sent[0]):
            if rows <= 0 or series <= 0:
                break
            with self._tolerating(partition.number):
                batch = Batch.read(partition, partition.held, self.decoder, rows, series)
                if partition.live and self._bring_series(batch):
                    batches.append(batch)
                    rows, series = rows - len(batch.rows), series - len(batch.series)
        return batches

    def _bring_series(self, batch: Batch) -> bool:
        """False if the batch has to wait: for a rebuild, or for another partition's series."""
        refused = self.states.gather(batch.partition, batch.series)
        if not batch.partition.live:
            return False
        away = {name for name, why in refused.items() if why is Refusal.AWAY}
        if away and not self.handover.ask(batch, away):
            self._chores_due = 0.0
            return False
        full = "limit", f"the group has {self.options.max_series} series, its --max-series"
        batch.set_aside(
            {
                name: ("state", why) if isinstance(why, str) else full
                for name, why in refused.items()
                if name not in away
            }
        )
        if self.weather and self.store.redis.worth_trying:
            self.weather.enter(batch)
        return True

    def _publish(self, batches: list[Batch]) -> None:
        full = (
            2 * sum(len(batch.rows) for batch in batches) >= self.learner.rows_a_round
            or sum(len(batch.series) for batch in batches) >= self.states.capacity
        )
        offsets = {one.partition.number: Committed(one.end, self.source.id) for one in batches}
        try:
            with closing(self.learner.learn(batches)) as learning:
                learnt, kept = tee(learning)
                parts = self.output.encode(batches, learnt)
                messages = self.transactions.commit(parts, offsets, self.member.identity)
                results = list(kept)
        except EngineFailed:
            self.progress.hinder("the engine has failed")
            return
        except BrokerError:
            # These states are ahead of Kafka, and must never be stored.
            for batch in batches:
                batch.partition.claimed = False
            raise
        self.has_published = True
        if full:
            self.progress.saturate()
        for batch in batches:
            partition = batch.partition
            partition.committed = batch.end
            self.states.learnt(batch)
            partition.held = partition.held[len(batch.records) :]
            partition.last_sent, partition.active = batch.records.sent[-1], time.monotonic()
        for result in results:
            self.refitting.note(result)
        self.output.account(batches, results, messages)

    def _report(self) -> None:
        places = {}
        for number, one in self.partitions.items():
            idle = one.live and not one.held
            done = max(one.committed, self.member.position(number) if idle else 0)
            places[number] = Place(done if one.started else None, one.position)
        self.progress.places = places
        self.metrics.resident.set(self.learner.series_count)
        self.metrics.memory.set(self.states.size)

    def _do_chores(self) -> None:
        self.store.check([one.held_lease for one in self.partitions.values() if one.claimed])
        self.states.trim()
        self.handover.serve()
        self.refitting.step()
        if self._redis_down and not self.checkpoints.behind:
            self._redis_down = False
            self._notices.info("back", f"Redis at {self.store.redis.address} is back")

    @contextmanager
    def _tolerating(self, number: int | None = None) -> Iterator[None]:
        """Without Redis, the series in memory go on; checkpoints and other series wait."""
        try:
            yield
        except RegistryDown as error:
            self.progress.hinder(str(error), number)
            self._notices.error("registry", f"{error}; its messages wait")
        except StoreError as error:
            self.progress.hinder(str(error), number)
            self.metrics.redis_errors.inc()
            if not self._redis_down:
                self._notices.error("down", f"{error}; series in memory go on, checkpoints wait")
            self._redis_down = True
        except Forgotten as error:
            log.warning("%s: Redis has lost what was written to it; recovering", error.lease.home)
            for partition in self.partitions.values():
                partition.claimed &= partition.lease is not error.lease
