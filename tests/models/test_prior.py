"""The pretrained member: its kernels against plain NumPy, its weights, and when it leads."""

import hashlib

import numpy as np
import pytest

from stream_lf.errors import NewerStateError
from stream_lf.kernels.jit import kernel
from stream_lf.kernels.simd import LANES, pointer, scratch, vectors
from stream_lf.models.prior import network, window
from stream_lf.models.prior.features import DAY, LAGS, NOW, OFFERS, PAST, ROW, THEN
from stream_lf.models.prior.weights import FOLDER, HEADS, JOINED, TOKEN, load_weights
from stream_lf.series.frame import NEWEST_WEIGHTS
from tests.generate import load, next_step_errors, run, samples

RELEASED = {"load-1": "caa514f2313465aa9d8c423d34ea4ef9e73c9c54c898610e6097d99fefbe931c"}
MEANS = HEADS * LANES


def test_released_weights_never_change():
    """A stored state names its weights, and must replay to the same numbers for ever."""
    files = {path.stem: path.read_bytes() for path in FOLDER.glob("*.npz")}
    assert {name: hashlib.sha256(data).hexdigest() for name, data in files.items()} == RELEASED
    assert len(files[NEWEST_WEIGHTS]) < 500_000


def test_weights_of_a_later_release_are_refused_by_name():
    with pytest.raises(NewerStateError, match="'load-99'"):
        load_weights("load-99")


@kernel
def _copy(count, target, source):
    for k in range(count):
        target[k] = source[k]


@kernel
def _forward(weights, now, days, then, offers, joined, terms, quantiles):
    """What is indexed by vector must be aligned to one, and so goes through the stack."""
    memory, by_day = scratch(network.MEMORY), scratch(DAY.length * LANES)
    offered = scratch(LANES * LANES)
    _copy(days.size, by_day, pointer(days))
    network.read_origin(memory, weights[0], pointer(now), by_day)
    for j in range(len(joined)):
        _copy(then[j].size, by_day, pointer(then[j]))
        _copy(offers[j].size, offered, pointer(offers[j]))
        network.attend(pointer(joined[j]), pointer(terms[j]), weights[0], memory, by_day, offered)
    rows = pointer(joined), pointer(terms)
    network.conclude(pointer(quantiles), weights[0], memory, rows[0], rows[1], len(joined))


def forward(w, now, days, target, then, offers, own):
    def relu(x):
        return np.maximum(x, 0)

    units = relu(days.T @ w["day"] + now @ w["day_from_now"])
    shares = days[DAY.known] / (np.array(LAGS) + 5)
    context = relu(np.r_[now, shares @ units / (shares.sum() + 0.01)] @ w["context"]) @ w["biases"]
    query = target @ w["query"] + context[:TOKEN]
    scores = relu(units @ w["key"] + query + then.T @ w["then"]) @ w["scores"]
    attention = 2 ** np.clip(scores[:, :HEADS].T, -30, 30) * offers[OFFERS.one]
    sums = attention @ np.c_[offers.T, scores[:, HEADS:]][:, :LANES]
    means = (sums / sums[:, :1]).ravel()
    first = np.r_[means / np.sqrt(1 + np.abs(means)), target] @ w["first"] + context[TOKEN:]
    out = relu(relu(first) @ w["second"] + w["second_bias"]) @ w["out"] + w["out_bias"]
    terms = np.r_[means, own]
    return *2 ** np.clip(out[len(terms) :][:2], -12, 8), 0.1 * out[: len(terms)] @ terms


def test_the_network_follows_its_formula():
    random, count, weights = np.random.default_rng(0), 6, load_weights(NEWEST_WEIGHTS)

    def normal(*shape):
        return random.normal(0, 0.5, shape).astype(np.float32)

    now, days = normal(NOW.length + TOKEN), normal(DAY.length, LANES)
    then, offers = normal(count, THEN.length, LANES), normal(count, OFFERS.length, LANES)
    joined, terms = normal(count, JOINED), normal(count, network.TERMS)
    days[DAY.known] = offers[:, OFFERS.one] = np.arange(LANES) < 11
    expected = [
        forward(weights[0], now[: NOW.length], days, row[MEANS:], *rest, own[MEANS:])
        for row, own, *rest in zip(joined, terms, then, offers, strict=True)
    ]
    quantiles = normal(count, LANES)
    _forward(weights, now, days, then, offers, joined, terms, quantiles)
    np.testing.assert_allclose(quantiles[:, :3], expected, rtol=1e-3, atol=1e-4)


@kernel
def _window(past, out):
    moments = scratch(window.window_size(past[0].slots))
    window.fill_window(moments, past[0])
    vectors(moments)[2 * past[0].slots] = window.mean_between(moments, past[0].slots, 5, 30)
    _copy(out.size, pointer(out), moments)


def test_the_window_holds_the_day_before_and_the_day_after_each_origin():
    values = load(24 * 40 + 10)
    now, steps = len(values) - 1, np.arange(len(values))[-24 * (ROW - 1) :]
    table = np.zeros((25, ROW), np.float32)
    table[steps % 24, now // 24 - steps // 24] = values[steps]
    past, out = np.zeros(1, PAST), np.zeros((49, LANES), np.float32)
    fields = ["table", "row", "slots", "slot", "known", "latest", "size"]
    past[fields] = table.ctypes.data, ROW, 24, now % 24, len(values), values[now], 2.0
    _window(past, out)
    expected = (values[now + np.arange(-23, 25)[:, None] - 24 * np.array(LAGS)] - values[now]) / 2
    np.testing.assert_allclose(out, np.vstack([expected, expected[5:31].mean(axis=0)]), atol=1e-4)


@pytest.mark.parametrize("model", ["auto", "lean"])
def test_it_leads_at_first_and_then_sleeps_where_it_earns_nothing(model):
    values = load(24 * 120)
    forecasts = run(samples(values), model=model)[1]
    assert forecasts.member_names[-1] == "pretrained"
    assert forecasts.weights[24:72, -1].min() > 0.5
    assert next_step_errors(forecasts, values)[48:96].mean() < 2
    assert np.isnan(forecasts.members[-24 * 14 :, -1]).mean() > 0.8


def test_it_wakes_at_a_change_of_level():
    values = load(24 * 124)
    values[24 * 120 :] += 30
    forecasts = run(samples(values), model="lean")[1]
    assert forecasts.weights[24 * 121 : 24 * 122, -1].mean() > 0.2
