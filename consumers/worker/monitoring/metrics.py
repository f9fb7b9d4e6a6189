"""What a worker counts. No label holds a user's text, so the number of time series is fixed."""

import time

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)

from stream_lf.series import flags
from stream_lf.series.advice import ADVICE

from .progress import Progress
from .scoreboard import Scoreboard

REJECT_KINDS = (
    "format",
    "series",
    "timestamp",
    "value",
    "quality",
    "limit",
    "spread",
    "state",
    "weather",
)
ADVICE_CAUSES = (*ADVICE, "no-value", "too-large")
REFIT_OUTCOMES = ("submitted", "adopted", "failed")
_LATENCY_BUCKETS = (0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.series = Scoreboard()
        self.progress = Progress()
        self.checkpointed = time.monotonic()

        count, gauge = self._counter, self._gauge
        self.samples = count("samples", "Samples given to the engine, replays aside")
        self.forecasts = count("forecasts", "Forecast messages committed")
        self.rejects = count("rejects", "Samples and messages set aside", "kind", REJECT_KINDS)
        self.flags = count("flags", "Samples that got a flag", "flag", flags.NAMES)
        self.alerts = count("alerts", "Alert messages committed")
        self.passed_over = count("passed_over", "Items that --where passed over")
        self.advice = count("advice", "Series that need the user's help", "cause", ADVICE_CAUSES)
        self.refits = count("refits", "Fits of the refit models", "outcome", REFIT_OUTCOMES)
        self.errors = count(
            "absolute_error",
            "Absolute error at the first horizon, in the values' own unit",
            "forecast",
            ("model", "naive"),
        )
        self.replayed = count("replayed_records", "Records learnt again, without publishing")
        self.lost = count("lost_records", "Records that were needed, but had left the log")
        self.rebuilds = count("rebuilds", "States and whole partitions rebuilt from the log")
        self.recoveries = count("recoveries", "Times that the worker dropped all and rejoined")
        self.mended = count("mended_markers", "Transaction markers that Kafka had skipped")
        self.redis_errors = count("redis_errors", "Rounds in which Redis was needed and failed")
        self.evictions = count("evictions", "States moved out to Redis for lack of memory")
        self.moves = count("moves", "Series handed to another partition")
        self.written = count("checkpoint_bytes", "Bytes of state written to Redis")
        gauge("lag_records", "Offsets between the committed ones and the log's end").set_function(
            self.progress.lag
        )
        gauge("stalled_seconds", "For how long work has waited in vain").set_function(
            self.progress.stalled_for
        )
        self.partitions = gauge("partitions", "Partitions assigned to this worker")
        self.resident = gauge("series_in_memory", "States in memory")
        self.memory = gauge("state_bytes", "Bytes of state in memory")
        gauge("stale_series", "Series silent for three steps").set_function(self.series.stale)
        gauge("checkpoint_age_seconds", "Time since no checkpoint was due").set_function(
            lambda: time.monotonic() - self.checkpointed
        )
        self.latency = Histogram(
            "stream_lf_latency_seconds",
            "From the Kafka timestamp of a transaction's oldest sample to its commit",
            registry=self.registry,
            buckets=_LATENCY_BUCKETS,
        )

    def _counter(
        self, name: str, meaning: str, label: str = "", values: tuple[str, ...] = ()
    ) -> Counter:
        labels = [label] if label else []
        counter = Counter(f"stream_lf_{name}", meaning, labels, registry=self.registry)
        for value in values:
            counter.labels(value)
        return counter

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"stream_lf_{name}", meaning, registry=self.registry)
