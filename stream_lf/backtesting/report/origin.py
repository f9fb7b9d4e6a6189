"""What went into the backtest: the data with its faults, the command and the settings."""

from collections.abc import Mapping
from importlib.metadata import version

from stream_lf.backtesting.result import Backtest
from stream_lf.page.markup import Figure, Html, figure, note, percent, section, table, tag
from stream_lf.series import flags

_MOST_NOTES = 20

_MEANINGS = {
    "gap": "Samples were missing before this one.",
    "jitter": "The time was off the regular step.",
    "partial": "A step had only some of its finer samples.",
    "spike": "A lone value was far from its neighbours.",
    "stuck": "The meter repeated itself for too long.",
    "drift": "The level changed for good.",
    "glitch": "A register gave a wrong reading.",
    "reset": "A register started again.",
    "bad-input": "An input, such as the temperature, was unusable.",
    "no-weather": "A forecast of the weather was missing.",
    "repeat": "The same time came again.",
    "late": "The sample came after a later one.",
    "clock": "The time was far ahead, as from a broken clock.",
    "no-zone": "Times with and without an offset were mixed.",
    "invalid": "The value was not a usable number.",
    "empty": "The row had no value.",
    "corrected": "A late or repeated reading filled a gap or replaced a value.",
    "rescaled": "The scale or the sign changed, as from MW to kW.",
    "asleep": "The device was silent at its usual hours, which count as zero.",
    "unreported": "Some hours are never reported, so their forecasts are guesses.",
    "shutdown": "A yearly shutdown was under way, or within the horizon.",
    "merged": "Several signals seem to share one name: see --series.",
    "looks-on-change": "Values seem to come only when they change: see --readings.",
    "looks-energy": "Values seem to be amounts, such as kWh: see --readings.",
    "looks-register": "Values only rise, as a register's do: see --cumulative.",
    "too-large": "The series needs too large a state to be forecast: see --step.",
}
# The other flags speak of the model, and not of the data.
_FAULTS = [name for name in flags.NAMES if name not in ("warming-up", "fallback")]
_HABITS = ("asleep", "shutdown")


def dirty_rows(counts: Mapping[str, int]) -> int:
    return sum(counts[name] for name in _FAULTS if name not in _HABITS)


def dirt_section(backtest: Backtest) -> Html:
    counts = [result.counts for result in backtest.series.values()]
    samples = sum(count["samples"] for count in counts)
    rows: list[tuple[str | Figure, ...]] = []
    for name in _FAULTS:
        if total := sum(count[name] for count in counts):
            share = Figure(total / samples, percent(total / samples, 2))
            series = [figure(sum(count[name] > 0 for count in counts))] * (len(counts) > 1)
            rows.append((name, _MEANINGS[name], figure(total), share, *series))
    head = ("Flag", "Meaning", "Rows", "Of the samples", *["Series"] * (len(counts) > 1))
    found = table(head, rows) if rows else tag("p", f"None of the {samples:,} samples was flagged.")
    notes = tag("pre", "\n".join(backtest.notes[:_MOST_NOTES])) if backtest.notes else None
    return section("What was dirty in the data", found, notes)


def command_section(backtest: Backtest, command: str | None) -> Html:
    # Settings may also have come from a file or from variables, which the command does not show.
    given = backtest.settings.as_dict()
    settings = "; ".join(f"{key} {_shown(value)}" for key, value in given.items() if _shown(value))
    remark = note(f"stream-lf {version('stream-lf')}, with {settings}.")
    return section("How this was made", tag("pre", command) if command else None, remark)


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        items = [str(item) for item in value]
        return ", ".join(items if len(items) <= 16 else [*items[:3], "...", items[-1]])
    return "" if value is None or value is False else str(value)
