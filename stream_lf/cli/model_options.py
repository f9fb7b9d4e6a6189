"""The model flags, alike on every command that forecasts."""

import argparse
from typing import TYPE_CHECKING

from stream_lf.cli.options import Option

if TYPE_CHECKING:
    from stream_lf.engine.settings import Settings

TIMEZONE = Option("timezone", "local time zone, such as Europe/Berlin", metavar="ZONE")
CUMULATIVE = Option("cumulative", "values are readings of a register that counts up", kind=bool)
INPUT = Option("input", "another input, used once observed", metavar="COLUMN", repeated=True)
KNOWN_AHEAD = Option(
    "known-ahead",
    "an input whose value at the target time may be used",
    metavar="COLUMN",
    repeated=True,
)
READINGS = Option(
    "readings",
    "what a reading is: a level to average (the default), one that holds until the next, or "
    "an amount",
    metavar="average|on-change|energy",
)
WEATHER = Option("weather", "a file of inputs, with their issue times if any", metavar="FILE")

MODEL_OPTIONS = (
    Option(
        "model",
        "auto (the default), lean, apc, wiener, rbf, neo-fuzzy, rbf-kalman, bmlp, rvm, svm, last "
        "or seasonal; given several times, the models are mixed",
        metavar="NAME[:KEY=VALUE,...]",
        repeated=True,
    ),
    Option("horizon", "steps ahead, as 1,48 or 1..48, or a duration such as 24h (default: 1)"),
    Option("step", "time between samples, such as 15min (default: inferred)"),
    TIMEZONE,
    Option("country", "whose holidays count, such as NL or US-TX", metavar="CODE"),
    Option("level", "how often the interval should hold the value (default: 0.9)", kind=float),
    Option("quantiles", "quantiles to add, such as 0.1,0.5,0.9", metavar="LIST"),
    Option("floor", "no forecast or bound goes below this", kind=float),
    Option("ceiling", "no forecast or bound goes above this", kind=float),
    Option(
        "point",
        "forecast the median (the default), or the mean, which adds up",
        metavar="median|mean",
    ),
    READINGS,
    Option("hold-limit", "how long an on-change reading holds (default: 31d)", metavar="DURATION"),
    Option("limit", "give the chance that this is passed within the horizon", kind=float),
    Option("lower-limit", "the same for a value that the series should stay above", kind=float),
    Option("alert-chance", "an alert is raised at this chance (default: 0.5)", kind=float),
    Option("unit", "of the values, such as kW, for messages and pages"),
    Option("issue-every", "forecast only this often, such as 1h", metavar="DURATION"),
    CUMULATIVE,
    INPUT,
    KNOWN_AHEAD,
)


def given_settings(arguments: argparse.Namespace) -> dict[str, object]:
    """The model settings that the user gave, under the names that `Settings.parse` takes."""
    values = {option.key: getattr(arguments, option.key) for option in MODEL_OPTIONS}
    values["inputs"] = values.pop("input")
    return {
        key: value
        for key, value in values.items()
        if value is not None and value is not False and value != []
    }


def settings_from(arguments: argparse.Namespace) -> "Settings":
    from stream_lf.engine.settings import Settings

    return Settings.parse(**given_settings(arguments))
