"""The findings as one HTML page with plots."""

import calendar
from collections.abc import Sequence

import numpy as np

from stream_lf.analysis import forecast_words as words
from stream_lf.analysis.chaos_report import chaos_sections
from stream_lf.analysis.cycles import Cycle
from stream_lf.analysis.findings import Findings
from stream_lf.analysis.prospects import Prospects
from stream_lf.page.charts import axis, band, category_axis, chart, line, time_axis
from stream_lf.page.document import report
from stream_lf.page.markup import (
    Figure,
    Html,
    columns,
    join,
    note,
    section,
    table,
    tag,
    tiles,
    verdict,
)
from stream_lf.series.samples import NAIVE

_TONES = {"pays": "good", "harms": "bad"}


def analysis_report(source: str, results: Sequence[Findings]) -> str:
    return report("Analysis", source, *(part for found in results for part in _series(found)))


def _series(findings: Findings) -> list[Html]:
    prospects = findings.prospects
    title = f"{findings.name}: {words.headline(prospects)}"
    cycles = section("Cycles", _cycles(findings.cycles))
    if prospects is None:
        return [verdict(title), cycles, *chaos_sections(findings)]
    trial, doubts = prospects.plain, findings.doubts
    misses = [
        (f"Miss, {words.ahead(trial, lead)}", words.miss(lead), words.against_naive(trial, lead))
        for lead in reversed(trial.leads)
    ]
    shares = [
        (f"{words.cycle_name(cycle)} cycle", f"{cycle.share:.0%}", "of the variance")
        for cycle in findings.cycles
    ]
    return [
        verdict(title, *doubts, words.method(prospects), tone="warn" if doubts else "plain"),
        tiles(*misses, *shares),
        section("Flags to use", _flags(findings)),
        section("Inputs", _inputs(prospects)),
        cycles,
        section("The latest forecasts", _latest(prospects)),
        *chaos_sections(findings),
    ]


def _flags(findings: Findings) -> Html:
    reasons = [
        tag("p", tag("code", words.flag_line([flag])), f": {flag.reason}.")
        for flag in findings.flags
        if flag.reason
    ]
    return join(tag("pre", words.flag_line(findings.flags)), *reasons, *map(note, findings.hints))


def _inputs(prospects: Prospects) -> Html:
    if not prospects.inputs:
        return tag("p", words.NO_INPUTS)
    leads = [words.ahead(prospects.plain, lead) for lead in reversed(prospects.plain.leads)]
    rows: list[Sequence[str | Figure]] = [
        (
            words.input_name(tried),
            words.input_verdict(tried),
            Figure(-tried.gains[-1], words.change(tried.gains[-1]), _TONES.get(tried.verdict)),
            *(Figure(-gain, words.change(gain)) for gain in tried.gains[:-1]),
        )
        for tried in prospects.inputs
    ]
    method = "The change in the error when each is added to those above it that pay. "
    return join(
        table(("Input", "Verdict", *leads), rows), note(method, words.with_flags(prospects))
    )


def _cycles(cycles: list[Cycle]) -> Html:
    return columns(*map(_cycle, cycles)) if cycles else tag("p", words.NO_CYCLES)


def _cycle(cycle: Cycle) -> Html:
    length, x = {
        "daily": (24, axis("Hour of the day", low=0, high=24)),
        "weekly": (7, axis("Days from Monday", low=0, high=7)),
        "yearly": (12, category_axis(calendar.month_abbr[1:])),
        "other": (1, axis("Share of the cycle", percent=True)),
    }[cycle.name]
    places = np.linspace(0, length, len(cycle.profile), endpoint=False)
    title = f"{words.cycle_name(cycle)}: {words.cycle_shape(cycle)}"
    return chart(title, line("Mean", places, cycle.profile, colour="actual"), x=x)


def _latest(prospects: Prospects) -> Html:
    lead = prospects.plain.leads[-1]
    count = min(max(100, 7 * lead.horizon), 2000)
    points, actual = lead.points[-count:], lead.actual[-count:]
    times = points["time"] // 1000
    return chart(
        f"Forecast {words.ahead(prospects.plain, lead)}, and what came",
        band("90% band", times, points["lower"], points["upper"]),
        line("Actual", times, actual, colour="actual"),
        line("Forecast", times, points["forecast"], colour="forecast"),
        x=time_axis(times, np.where(points["offset"] == NAIVE, 0, points["offset"]), zoom=False),
    )
