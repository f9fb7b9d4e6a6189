"""The findings as text: first what helps to forecast, and then the chaos findings."""

import textwrap
from collections.abc import Sequence

from stream_lf.analysis import chaos_words
from stream_lf.analysis import forecast_words as words
from stream_lf.analysis.findings import Findings
from stream_lf.analysis.prospects import Prospects
from stream_lf.page.markup import number
from stream_lf.text import printable

WIDTH = 96


def as_text(findings: Findings) -> str:
    prospects = findings.prospects
    headline = f"{findings.name}: {words.headline(prospects)}."
    parts = [_prose(headline, *findings.doubts), _cycles(findings)]
    if prospects:
        parts += [_errors(prospects), _inputs(prospects), _flags(findings)]
    return "\n\n".join([*parts, *_chaos(findings)])


def _cycles(findings: Findings) -> str:
    rows = [
        (words.cycle_name(cycle), f"{cycle.share:4.0%} of the variance", words.cycle_shape(cycle))
        for cycle in findings.cycles
    ]
    return "Cycles\n" + (_table(rows) or _prose(words.NO_CYCLES, indent="  "))


def _errors(prospects: Prospects) -> str:
    rows = [
        (
            words.ahead(prospects.plain, lead),
            f"{words.miss(lead)} ({number(lead.mae)})",
            words.against_naive(prospects.plain, lead),
            f"{lead.coverage:.0%} inside the 90% band",
        )
        for lead in reversed(prospects.plain.leads)
    ]
    return f"Forecasts\n{_table(rows)}\n{_prose(words.method(prospects), indent='  ')}"


def _inputs(prospects: Prospects) -> str:
    if not prospects.inputs:
        return "Inputs\n" + _prose(words.NO_INPUTS, indent="  ")
    leads = [words.ahead(prospects.plain, lead) for lead in reversed(prospects.plain.leads)]
    rows = [
        (words.input_name(tried), *map(words.change, tried.gains[::-1]), words.input_verdict(tried))
        for tried in prospects.inputs
    ]
    table = _table([("Change in the error", *leads, ""), *rows])
    return f"Inputs\n{table}\n{_prose(words.with_flags(prospects), indent='  ')}".rstrip()


def _flags(findings: Findings) -> str:
    rows = [(words.flag_line([flag]), flag.reason) for flag in findings.flags if flag.reason]
    lines = ["Flags to use: " + printable(words.flag_line(findings.flags)), _table(rows)]
    return "\n".join(filter(None, [*lines, _prose(*findings.hints, indent="  ")]))


def _chaos(findings: Findings) -> list[str]:
    exponents = ", ".join(f"{exponent:.3g}" for exponent in findings.diagnosis.spectrum.exponents)
    figures = [
        (label, f"{value}  ({remark})") for label, value, remark in chaos_words.figures(findings)
    ]
    verdict = _prose(
        chaos_words.headline(findings) + ".",
        " ".join(chaos_words.reasons(findings)),
        f"Analysed: {chaos_words.coverage(findings)}.",
        indent="  ",
    )
    links = [chaos_words.synchronisation(*item) for item in findings.drivers.items()]
    shares = findings.relevance.shares.items() if findings.relevance.meaningful else ()
    ranking = _table([(f"{share:6.1%}", name) for name, share in shares if share > 0])
    rest = _prose(f"Lyapunov exponents: {exponents}", *links, indent="  ")
    relevance = _prose(chaos_words.relevance(findings), indent="  ")
    return [
        f"Chaos\n{verdict}\n{_table(figures)}\n{rest}",
        f"Relevance to the next step\n{relevance}\n{ranking}".rstrip(),
    ]


def _prose(*paragraphs: str, indent: str = "") -> str:
    wrapper = textwrap.TextWrapper(WIDTH, indent, indent, break_on_hyphens=False)
    return "\n".join(wrapper.fill(printable(text)) for text in paragraphs)


def _table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells)
