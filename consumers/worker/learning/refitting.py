"""Hands due fits to a fitter, and adopts their results at a checkpoint."""

import logging
from collections.abc import Iterable

import numpy as np

from ...refits.interface import Fit, Fitter, Job
from ..monitoring.metrics import Metrics
from ..monitoring.notices import Notices
from ..states.memory import States
from ..states.partition import Partition
from .learner import Result

log = logging.getLogger(__name__)


class Refitting:
    """A state says for itself that a fit is due, and goes on saying so until one is adopted. So
    nothing here needs to survive a crash."""

    def __init__(self, fitter: Fitter, states: States, metrics: Metrics) -> None:
        self._fitter, self._states, self._metrics = fitter, states, metrics
        self._waiting: dict[Job, None] = {}
        self._submitted: set[Job] = set()
        self._notices = Notices(log)

    def note(self, result: Result) -> None:
        due = result.issuers[result.forecasts.issues["refit_due"].astype(bool)]
        for index in np.unique(due).tolist():
            slot, home = result.slots[index], result.batches[index].partition.held_lease.home
            jobs = (Job(home, slot.name, model) for model in slot.state.due_refits())
            self._waiting |= {job: None for job in jobs if job not in self._submitted}

    def forget(self, partitions: Iterable[Partition]) -> None:
        """Another owner may have collected their fits, or Redis may have lost the jobs."""
        homes = {self._states.store.home(partition.number) for partition in partitions}
        self._submitted = {job for job in self._submitted if job.home not in homes}

    def step(self) -> None:
        live = {one.held_lease.home: one for one in self._states.partitions.values() if one.live}
        fits = self._fitter.collect(live)
        self._submitted -= {fit.job for fit in fits}
        for fit in fits:
            self._waiting.pop(fit.job, None)
            if fit.job.home in live:
                self._adopt(live[fit.job.home], fit)
        room = self._fitter.room()
        while room and self._waiting:
            del self._waiting[job := next(iter(self._waiting))]
            if job.home in live and self._submit(live[job.home], job):
                room -= 1

    def _submit(self, partition: Partition, job: Job) -> bool:
        if not self._is_due(partition, job):
            return False
        slot = partition.slots[job.series]
        if self._fitter.reads_redis and slot.name in partition.unsaved:
            self._states.save(partition, [slot])
        self._fitter.submit(job, slot.state)
        self._submitted.add(job)
        self._metrics.refits.labels("submitted").inc()
        return True

    def _adopt(self, partition: Partition, fit: Fit) -> None:
        if not self._is_due(partition, fit.job):
            return
        slot = partition.slots[fit.job.series]
        adopted = slot.state.adopt_refit(fit.job.model, fit.result)
        failure = "" if adopted else fit.failure or "its result does not suit the state"
        self._states.save_or_distrust(partition, [slot])
        self._metrics.refits.labels("failed" if failure else "adopted").inc()
        if failure:
            text = f"a fit for {slot.name!r} failed, and the old model stays: {failure}"
            self._notices.warning("failed", text)
        else:
            self._notices.info("adopted", f"adopted a fit for {slot.name!r}")

    def _is_due(self, partition: Partition, job: Job) -> bool:
        """Also brings the series back into memory."""
        if not partition.live or self._states.gather(partition, [job.series]):
            return False
        return partition.live and job.model in partition.slots[job.series].state.due_refits()
