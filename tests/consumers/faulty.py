"""Runs `stream-lf`, with one of its functions wrapped in a fault if the test asks for one."""

import importlib
import itertools
import os
import signal
import time

from stream_lf.consumers.broker import BrokerError
from stream_lf.consumers.store.connection import StoreError

from stream_lf.cli.main import main
from stream_lf.engine.batch import warm_up
from stream_lf.engine.settings import Settings


def fail(error):
    raise error


def poison(learner, states, samples, explain):
    if (samples.values == 666).any():
        raise ArithmeticError("injected")


def freeze(*_):
    """Sent to this thread. After a signal to the whole process, it might run on for a moment."""
    signal.raise_signal(signal.SIGSTOP)


def flush_and_freeze(producer, *_):
    producer.flush()
    freeze()


FAULTS = {
    "kill": lambda *_: os.kill(os.getpid(), signal.SIGKILL),
    "freeze": freeze,
    "flush-and-freeze": flush_and_freeze,
    "slow": lambda *_: time.sleep(0.3),
    "kafka-error": lambda *_: fail(BrokerError("injected")),
    "redis-error": lambda *_: fail(StoreError("injected")),
    "poison": poison,
}


def inject(target, when, nth, fault):
    """Strikes before or after the nth call of MODULE:NAME, or at every call if that is 0."""
    module, _, path = target.partition(":")
    owner = importlib.import_module(f"stream_lf.consumers.{module}")
    *parents, name = path.split(".")
    for parent in parents:
        owner = getattr(owner, parent)
    original, calls = getattr(owner, name), itertools.count(1)

    def wrapped(*arguments, **keywords):
        strikes = nth in (0, next(calls))
        if strikes and when == "before":
            FAULTS[fault](*arguments)
        result = original(*arguments, **keywords)
        if strikes and when == "after":
            FAULTS[fault](*arguments)
        return result

    setattr(owner, name, wrapped)


def run(words, fault):
    if fault:
        inject(*fault)
    return main(words)


for module in ("worker.service", "broker.kafka_python"):
    importlib.import_module(f"stream_lf.consumers.{module}")
warm_up(Settings.parse(model="lean"))
