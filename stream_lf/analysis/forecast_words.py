"""What the trials and cycles show, in plain words, for the terminal and the report."""

import calendar
import shlex

import numpy as np

from stream_lf.analysis.cycles import YEAR, Cycle
from stream_lf.analysis.flags import Flag
from stream_lf.analysis.prospects import InputTrial, Prospects
from stream_lf.analysis.trial import Lead, Trial
from stream_lf.backtesting.words import duration
from stream_lf.page.markup import number
from stream_lf.series.frame import Shape
from stream_lf.series.samples import DAY, HOUR, MINUTE, SECOND
from stream_lf.series.stamps import to_datetime

NO_CYCLES = "No cycle holds 2% of the variance."
NO_INPUTS = "There are none to try; --input, --country and --weather name some."
_USES = {"observed": ", once observed", "known-ahead": ", known ahead", "calendar": ""}
_VERDICTS = {"pays": "pays", "unclear": "no clear gain", "harms": "harms"}


def ahead(trial: Trial, lead: Lead) -> str:
    return f"{duration(lead.horizon * trial.step)} ahead"


def miss(lead: Lead) -> str:
    return number(lead.mae) if lead.relative_error is None else f"{lead.relative_error:.1%}"


def headline(prospects: Prospects | None) -> str:
    if prospects is None:
        return "Too few forecasts could be scored to judge them"
    trial = prospects.plain
    far, *near = reversed(trial.leads)
    text = f"Forecasts {ahead(trial, far)} miss by {miss(far)}"
    text += "".join(f", and {ahead(trial, lead)} by {miss(lead)}" for lead in near)
    idle = all(lead.skill is None or lead.skill < 0.02 for lead in trial.leads)
    return text + ": no better than a naive guess" * idle


def against_naive(trial: Trial, lead: Lead) -> str:
    shape = Shape(trial.step)
    season = "yesterday" if shape.day > 1 else "last week" if shape.week > 1 else "last year"
    names = {"last": "the last value", "seasonal": f"{season}'s value", "constant": "a constant"}
    naive, skill = names[lead.best_naive], lead.skill
    if skill is None:
        return f"{naive} is exact"
    return f"{abs(skill):.0%} {'less' if skill >= 0 else 'more'} than {naive}"


def method(prospects: Prospects) -> str:
    points = prospects.plain.leads[0].points
    first, last = (to_datetime(points["time"][i], points["offset"][i]) for i in (0, -1))
    return (
        f"The default model made {len(points):,} forecasts at each horizon, from {first:%Y-%m-%d} "
        f"to {last:%Y-%m-%d}, each before it saw the value. A miss is the mean absolute error as "
        "a share of the values' mean size, and is set against the best of three naive guesses."
    )


def cycle_name(cycle: Cycle) -> str:
    if cycle.name != "other":
        return cycle.name.capitalize()
    units = [(YEAR, "years"), (DAY, "days"), (HOUR, "hours"), (MINUTE, "minutes")]
    size, unit = next((pair for pair in units if cycle.period >= 2 * pair[0]), (SECOND, "seconds"))
    return f"Every {cycle.period / size:.3g} {unit}"


def cycle_shape(cycle: Cycle) -> str:
    levels = cycle.profile
    if cycle.name == "daily":
        minutes = np.arange(len(levels)) * 1440 // len(levels)
        places = [f"at {minute // 60:02}:{minute % 60:02}" for minute in minutes]
    elif cycle.name == "weekly":
        days = levels.reshape(7, -1)
        counts = np.isfinite(days).sum(axis=1)
        levels = np.nansum(days, axis=1) / np.where(counts, counts, np.nan)
        places = [f"on {day}s" for day in calendar.day_name]
    elif cycle.name == "yearly":
        places = [f"in {month}" for month in calendar.month_name[1:]]
    else:
        return f"from {number(np.nanmin(levels))} to {number(np.nanmax(levels))}"
    high, low = int(np.nanargmax(levels)), int(np.nanargmin(levels))
    return (
        f"highest {places[high]} ({number(levels[high])}), "
        f"lowest {places[low]} ({number(levels[low])})"
    )


def input_name(tried: InputTrial) -> str:
    return tried.name + _USES[tried.use]


def input_verdict(tried: InputTrial) -> str:
    return _VERDICTS[tried.verdict]


def change(gain: float) -> str:
    return f"{round(-gain, 3) + 0.0:+.1%}"


def with_flags(prospects: Prospects) -> str:
    best, plain = prospects.best, prospects.plain
    if best is plain:
        return ""
    text = f"With the inputs that pay, forecasts {ahead(best, best.leads[-1])} miss by "
    text += f"{miss(best.leads[-1])}."
    if prospects.choice.ahead:
        text += (
            " An input that is known ahead without issue times counts as perfectly forecast, so "
            "real forecasts of it will gain less."
        )
    return text


def flag_line(flags: list[Flag]) -> str:
    return shlex.join(word for flag in flags for word in flag.words)
