"""What a worker makes once, and keeps from one session to the next."""

from dataclasses import dataclass

from ..broker import Client
from ..messages.samples import SampleDecoder
from ..refits.interface import Fitter
from ..store.store import Store
from .checks.limits import TopicLimits
from .learning.learner import Learner
from .monitoring.metrics import Metrics
from .options import WorkerOptions
from .publishing.ids import TransactionIds
from .publishing.output import Output


@dataclass(frozen=True)
class Parts:
    options: WorkerOptions
    client: Client
    store: Store
    decoder: SampleDecoder
    learner: Learner
    fitter: Fitter
    output: Output
    ids: TransactionIds
    limits: TopicLimits
    metrics: Metrics
