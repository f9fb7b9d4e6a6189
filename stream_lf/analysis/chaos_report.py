"""The report's sections on chaos, synchronisation and relevance."""

import numpy as np

from stream_lf.analysis import chaos_words as words
from stream_lf.analysis.findings import Findings
from stream_lf.chaos.embedding import cao_ratios, mutual_information, spread_rows, standardised
from stream_lf.page.charts import axis, bars, chart, dots, line, rule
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


def chaos_sections(findings: Findings) -> list[Html]:
    title = words.headline(findings)
    parts = [
        verdict(title, *words.reasons(findings), words.coverage(findings) + "."),
        tiles(*words.figures(findings)),
        section("State space", _state_space(findings)),
        section("Chaos or noise", _chaos_or_noise(findings)),
    ]
    if findings.drivers:
        links = (tag("p", words.synchronisation(*item)) for item in findings.drivers.items())
        parts.append(section("Synchronisation", *links))
    return [*parts, section("Relevance to the next step", _relevance(findings))]


def _state_space(findings: Findings) -> Html:
    values, delay = findings.stretch.values, findings.diagnosis.delay
    series = standardised(values)
    information = mutual_information(series, max(20, 3 * delay))
    ratios = cao_ratios(series, delay)
    rows = spread_rows(len(values) - delay, 2000)
    latest = values[-max(200, 30 * delay) :]
    return columns(
        chart(
            "The latest values",
            line("Value", np.arange(1 - len(latest), 1), latest, colour="actual"),
            x=axis("Steps before the end"),
        ),
        chart(
            "Each value against the one a delay earlier",
            dots("Value", values[rows], values[rows + delay], colour="forecast"),
            x=axis("Earlier value"),
        ),
        chart(
            "Mutual information: its first minimum is the delay",
            line("Nats", np.arange(len(information)), information, colour="forecast"),
            rule("Delay", x=delay),
            x=axis("Lag in steps"),
            y=axis(low=0),
        ),
        chart(
            "Cao's ratio: it levels off at the dimension",
            line("Ratio", np.arange(1, len(ratios) + 1), ratios, colour="forecast"),
            rule("Dimension", x=findings.diagnosis.dimension),
            x=axis("Dimension"),
            y=axis(low=0),
        ),
    )


def _chaos_or_noise(findings: Findings) -> Html:
    diagnosis = findings.diagnosis
    exponents, chance = diagnosis.spectrum.exponents, diagnosis.surrogate_errors
    leads = diagnosis.delay * np.arange(1, len(diagnosis.errors) + 1)
    return columns(
        chart(
            "Error of forecasts from similar states: chaos starts far below its surrogates",
            line("This series", leads, diagnosis.errors, colour="forecast"),
            dots("Surrogates", np.full(len(chance), leads[0]), chance, colour="warn"),
            x=axis("Steps ahead", low=0),
            y=axis("Standard deviations", low=0),
        ),
        chart(
            "Lyapunov exponents",
            bars("Per step", np.arange(1, len(exponents) + 1), exponents, colour="forecast"),
            x=axis("Rank"),
            y=axis(high=0),
        ),
    )


def _relevance(findings: Findings) -> Html:
    if not findings.relevance.meaningful:
        return tag("p", words.relevance(findings))
    shares = findings.relevance.shares.items()
    rows = [(name, Figure(share, f"{share:.1%}")) for name, share in shares if share > 0]
    return join(note(words.relevance(findings)), table(("Input", "Share"), rows))
