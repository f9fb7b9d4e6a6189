"""A state outlives any change of its layout, with no code for that change."""

from dataclasses import dataclass

import numpy as np
import pytest

from stream_lf.engine.batch import learn
from stream_lf.engine.plan import new_plan
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.engine.stored.contents import contents_of
from stream_lf.engine.stored.migration import migrate, read_blocks
from stream_lf.kernels.memory import record
from stream_lf.models import naive
from stream_lf.series.samples import HOUR
from tests.generate import load, run, samples


@dataclass(frozen=True)
class Before(naive.Last):
    def blocks(self, shape):
        return {
            "gone": np.ones(3),
            "sums": np.array([(1, 2.5, 3)], record(count="i4", mean="f4", dropped="f8")),
            "weights": np.array([[1.0, 2, 3], [4, 5, 6]]),
            "table": np.arange(6.0).reshape(2, 3),
        }

    def labels(self, shape):
        return {"weights": {1: ("a", "b", "c")}}


@dataclass(frozen=True)
class After(naive.Last):
    def blocks(self, shape):
        return {
            "table": np.full((3, 2), -1.0),
            "weights": np.full((2, 3), -1, np.float32),
            "sums": np.array([(7, 0, 0)], record(added="f8", mean="f8", count="i8")),
            "new": np.full(2, 9.0),
        }

    def labels(self, shape):
        return {"weights": {1: ("c", "new", "a")}}


def moved(plan, buffer, to):
    return migrate(read_blocks(contents_of(plan), buffer), to)


def test_what_keeps_its_name_is_copied_and_the_rest_starts_afresh():
    old, new = (new_plan(Settings.parse(model=[model()]), HOUR) for model in (Before, After))
    blocks = new.model_blocks(moved(old, old.new_buffer(), new), 0)
    assert {name: block.tolist() for name, block in blocks.items()} == {
        "table": [[0, 1], [3, 4], [-1, -1]],
        "weights": [[3, -1, 1], [6, -1, 4]],
        "sums": [(7, 2.5, 1)],
        "new": [9, 9],
    }


@pytest.mark.parametrize(("before", "after"), [("14d", "9d"), ("9d", "14d")])
def test_a_history_of_another_length_keeps_the_latest_steps(before, after):
    values = load(500)
    state, _ = run(samples(values), model=f"seasonal:period={before}", step="1h")
    plan = new_plan(Settings.parse(model=f"seasonal:period={after}", step="1h"))
    blocks = plan.core_blocks(moved(state.plan, state.buffer, plan))
    assert blocks["core"]["history"]["head"] == len(blocks["history"]) - 1
    np.testing.assert_array_equal(blocks["history"][-9 * 24 :], values[-9 * 24 :])


def test_a_migration_that_changes_nothing_changes_no_forecast():
    rows = samples(load(400))
    state, _ = run(rows[:300], model="lean", horizon="1..30", step="1h")
    twin = SeriesState.from_bytes(state.to_bytes(), "meter")
    twin.buffer[:] = moved(state.plan, state.buffer, state.plan)
    assert learn(twin, rows[300:]).points.tolist() == learn(state, rows[300:]).points.tolist()
