"""States that released versions wrote still open, and go on as they did.

`python -m tests.frozen.test_frozen_states` writes the current format's files. Those of a released
format are never written again.
"""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest

from stream_lf.engine.batch import learn
from stream_lf.engine.state import SeriesState
from stream_lf.engine.stored.codec import FORMAT_VERSION
from stream_lf.files.states import read_states, write_states
from stream_lf.models.catalogue import MODELS
from tests.generate import load, run, samples

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parent
ROWS = samples(load(224), temperature=load(224, seed=1) / 10, wind=load(224, seed=2))
CASES = {name: {"model": name} for name in MODELS}
CASES["mixed"] = {
    "model": ["lean", "apc:lags=5"],
    "horizon": "1..3,24",
    "timezone": "Europe/Amsterdam",
    "country": "NL",
    "quantiles": "0.25,0.5",
    "floor": 0,
    "inputs": ["wind"],
}


def continuation(state):
    points = learn(state, ROWS[200:], refit_inline=False).points
    return points[["forecast", "lower", "upper"]].tolist()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_format_opens_and_continues(version, tmp_path):
    (tmp_path / "file").write_bytes(
        lzma.decompress((FOLDER / f"v{version}.states.xz").read_bytes())
    )
    expected = json.loads((FOLDER / f"v{version}.json").read_text())
    states = dict(read_states(tmp_path / "file"))
    assert states.keys() == expected.keys()
    assert version < FORMAT_VERSION or states.keys() == CASES.keys()
    for name, data in states.items():
        state = SeriesState.from_bytes(data, name)
        assert state.counts["samples"] == 200
        ours, theirs = np.array(continuation(state)), np.array(expected[name])
        if version == FORMAT_VERSION:
            # Another kind of CPU may round differently.
            np.testing.assert_allclose(ours, theirs, rtol=2e-3, err_msg=name)
        else:
            assert np.abs(ours - theirs)[:, 0].mean() < 0.01 * theirs[:, 0].mean(), name


if __name__ == "__main__":
    learnt = {name: run(ROWS[:200], **settings)[0] for name, settings in CASES.items()}
    path = FOLDER / f"v{FORMAT_VERSION}.states.xz"
    write_states(path, ((name, state.to_bytes()) for name, state in learnt.items()))
    path.write_bytes(lzma.compress(path.read_bytes()))
    forecasts = {name: np.round(continuation(state), 3).tolist() for name, state in learnt.items()}
    (FOLDER / f"v{FORMAT_VERSION}.json").write_text(json.dumps(forecasts) + "\n")
