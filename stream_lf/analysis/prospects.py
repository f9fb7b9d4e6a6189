"""How well a series can be forecast, and which inputs pay, by trying each in turn."""

import logging
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from stream_lf.analysis.trial import Lead, Trial, run_trial
from stream_lf.engine.batch import learn
from stream_lf.engine.settings import Settings
from stream_lf.engine.state import SeriesState
from stream_lf.files import Weather
from stream_lf.models.naive import Last
from stream_lf.series.frame import Shape
from stream_lf.series.samples import DAY, HOUR, MINUTE, Floats, Samples

log = logging.getLogger(__name__)

MOST_STEPS = 35_040  # a year of quarter hours
MOST_ROWS = 600_000  # where several samples make a step
LEAST_GAIN = 0.01
_BLOCKS = 20
_SURE = 2.0  # standard errors
_SURE_OF_HOLIDAYS = 1.5  # they fall in few blocks; a gain in one alone comes to 1, in three to 1.8


@dataclass(frozen=True)
class Choice:
    """What a trial may use."""

    observed: frozenset[str] = frozenset()
    ahead: frozenset[str] = frozenset()
    country: str | None = None


@dataclass(frozen=True)
class InputTrial:
    """An input, tried on top of those before it that paid."""

    name: str
    use: str
    """observed, known-ahead, or calendar for holidays."""
    gains: list[float]
    """At each lead, the share of the error that it takes away."""
    verdict: str
    """At the furthest lead: pays, unclear, or harms."""


@dataclass(frozen=True)
class Prospects:
    settings: Settings
    """As the user gave them."""
    plain: Trial
    """With what needs no flag, and so with no foresight of the weather."""
    inputs: list[InputTrial]
    choice: Choice
    best: Trial
    """With that choice."""


def find_prospects(
    name: str, samples: Samples, weather: Weather | None, settings: Settings, far_asked: bool
) -> Prospects | None:
    """None if too few forecasts can be scored. Without `far_asked`, the horizon is a season."""
    samples, shape = _latest(samples, settings)
    steps = int(np.ptp(samples.times)) // shape.step
    far = shape.horizons[-1] if far_asked else _usual_horizon(shape, steps)
    if far > max(1, steps // 2):
        log.warning("series %r is too short to try --horizon, so a nearer one is tried", name)
        far = _usual_horizon(shape, steps)
    horizons = tuple(sorted({1, far}))

    @cache
    def attempt(choice: Choice) -> Trial:
        named = choice.observed - {"temperature", "holiday"}
        own = replace(
            settings,
            horizon=horizons,
            inputs=tuple(sorted(named)),
            known_ahead=tuple(sorted(choice.ahead)),
            country=choice.country,
        )
        return run_trial(name, samples, weather, own, {*choice.observed, *choice.ahead})

    given = {**samples.inputs, **(weather.samples.inputs if weather else {})}
    plain = attempt(Choice(frozenset(given.keys() & {"temperature", "holiday"})))
    if len(plain.leads) < len(horizons):
        return None
    choice, trials = Choice(), []
    first = [key for key in ("holiday", "temperature") if key in given]
    for key in dict.fromkeys([*[None] * bool(settings.country), *first, *given]):
        kept = choice
        for label, use, option in _options(choice, key, settings.country):
            trials.append(_compare(label, use, attempt(choice), attempt(option)))
            beats_other_use = attempt(option).leads[-1].mae < attempt(kept).leads[-1].mae
            if trials[-1].verdict == "pays" and beats_other_use:
                kept = option
        choice = kept
    # These two count wherever the file has them, so the flags cannot leave them out.
    choice = replace(choice, observed=choice.observed | {*first} - choice.ahead)
    return Prospects(settings, plain, trials, choice, attempt(choice))


def _latest(samples: Samples, settings: Settings) -> tuple[Samples, Shape]:
    """The rows to replay, and the step that the engine finds in them."""
    valued = np.flatnonzero(~np.isnan(samples.values))
    samples = samples[: valued[-1] + 1][-MOST_ROWS:]
    count = MOST_STEPS
    if settings.step:
        recent = samples.times >= samples.times[-1] - MOST_STEPS * settings.step
        count = max(count, int(recent.sum()))
    samples = samples[-count:]
    probe = SeriesState(replace(settings, models=(Last(),), horizon=(1,)))
    learn(probe, samples)
    return samples, settings.shape(probe.plan.shape.step)


def _usual_horizon(shape: Shape, steps: int) -> int:
    """A day or a season, or a round part of a day, that is at most a tenth of the history."""
    rounded = [length // shape.step for length in (DAY, 6 * HOUR, HOUR, 15 * MINUTE, MINUTE)]
    fitting = [count for count in (shape.season, *rounded) if count <= steps // 10]
    return max([1, *fitting])


def _options(choice: Choice, key: str | None, country: str | None) -> list[tuple[str, str, Choice]]:
    if key is None:
        return [(f"holidays of {country}", "calendar", replace(choice, country=country))]
    observed = replace(choice, observed=choice.observed | {key})
    if key == "holiday":
        return [(key, "calendar", observed)]
    ahead = replace(choice, ahead=choice.ahead | {key})
    return [(key, "observed", observed), (key, "known-ahead", ahead)]


def _compare(name: str, use: str, without: Trial, tried: Trial) -> InputTrial:
    pairs = [_paired(*leads) for leads in zip(without.leads, tried.leads, strict=True)]
    gains = [float(1 - new.sum() / old.sum()) if old.sum() else 0.0 for old, new in pairs]
    # Errors come in spells, so a gain must hold from block to block.
    blocks = np.array([part.mean() for part in np.array_split(np.subtract(*pairs[-1]), _BLOCKS)])
    sure = _SURE_OF_HOLIDAYS if use == "calendar" else _SURE
    doubt = sure * blocks.std(ddof=1) / np.sqrt(_BLOCKS)
    clear = abs(blocks.mean()) > doubt and abs(gains[-1]) >= LEAST_GAIN
    return InputTrial(
        name, use, gains, "unclear" if not clear else ("harms", "pays")[gains[-1] > 0]
    )


def _paired(one: Lead, other: Lead) -> tuple[Floats, Floats]:
    times = one.points["time"], other.points["time"]
    _, mine, theirs = np.intersect1d(*times, return_indices=True)
    return one.errors[mine], other.errors[theirs]
