"""The chaos findings in plain words, for the terminal and the report."""

from stream_lf.analysis.findings import Findings
from stream_lf.chaos.synchronisation import Synchronisation
from stream_lf.series.durations import format_duration

HEADLINES = {
    "chaotic": "This series behaves chaotically",
    "nonlinear": "There is nonlinear structure, but no sign of chaos",
    "periodic": "This series is periodic, with no sign of chaos",
    "noise": "No sign of chaos. This series cannot be told from noise",
}


def headline(findings: Findings) -> str:
    diagnosis = findings.diagnosis
    if diagnosis.verdict == "noise" and diagnosis.cycle_share >= 0.05:
        return "No sign of chaos. Apart from its regular cycles, it cannot be told from noise"
    return HEADLINES[diagnosis.verdict]


def reasons(findings: Findings) -> list[str]:
    diagnosis = findings.diagnosis
    cycles = f"Pure waves hold {diagnosis.cycle_share:.0%} of this stretch's variance."
    if diagnosis.verdict == "periodic":
        return [
            f"{cycles} It repeats itself, so the exponents below reflect only rounding or noise."
        ]
    evidence = (
        f"{cycles} Forecasts from similar past states miss by {diagnosis.errors[0]:.2f} standard "
        f"deviations, against at least {min(diagnosis.surrogate_errors):.2f} in "
        f"{len(diagnosis.surrogate_errors)} surrogates: look-alikes made of those waves and "
        "correlated noise."
    )
    if diagnosis.verdict == "chaotic":
        doubling = 0.693 / diagnosis.spectrum.exponents[0]
        meaning = (
            f"So it is deterministic, yet a small error doubles in about {doubling:.3g} steps, "
            "which limits how far any forecast can reach."
        )
    elif diagnosis.verdict == "nonlinear":
        meaning = (
            "That is more than chance, and a nonlinear model may gain from it. Trends, shifts and "
            "switching give the same result, and the exponents cannot be told from those of noise."
        )
    else:
        meaning = (
            "That is no clear gain. Noise also yields a dimension and a positive exponent, so the "
            "figures below are no evidence of chaos. Cycles and correlation can still be forecast."
        )
    return [evidence, meaning]


def coverage(findings: Findings) -> str:
    stretch = findings.stretch
    text = (
        f"{len(stretch.values):,} steps of {format_duration(stretch.step)}, from {stretch.start} "
        f"to {stretch.end}, out of {stretch.available:,} values"
    )
    if stretch.filled:
        text += f"; {stretch.filled:,} interpolated"
    if stretch.joins:
        text += f"; {stretch.joins:,} longer gaps closed up, which weakens every result"
    return text


def figures(findings: Findings) -> list[tuple[str, str, str]]:
    """Each a label, a value and a remark."""
    diagnosis, spectrum = findings.diagnosis, findings.diagnosis.spectrum
    test = "above zero" if spectrum.positive else "cannot be told from zero"
    return [
        ("Delay", str(diagnosis.delay), format_duration(diagnosis.delay * findings.stretch.step)),
        ("Dimension", str(diagnosis.dimension), "by Cao's method"),
        ("Largest exponent", f"{spectrum.exponents[0]:.3g}", f"per step; {test} by bootstrap"),
        ("Kaplan-Yorke dimension", f"{findings.kaplan_yorke:.2f}", "from the Lyapunov exponents"),
    ]


def synchronisation(name: str, link: Synchronisation) -> str:
    if link.synchronised:
        state = "is strongly synchronised" if link.strong else "is synchronised"
        state += " with the series"
    else:
        state = "is not synchronised with the series, which says nothing of its use in a forecast"
    return (
        f"{name} {state}. Mutual false neighbours: {link.false_neighbours:.3g}, where below "
        f"{link.false_neighbours_limit:.3g} passes. Conditional exponent: "
        f"{link.conditional_exponent:.3g}, where below "
        f"{min(0.0, link.conditional_exponent_limit):.3g} passes."
    )


def relevance(findings: Findings) -> str:
    found = findings.relevance
    if not found.meaningful:
        return (
            "No input forecasts the next step better than the mean does, so their ranking cannot "
            "be told from noise."
        )
    text = f"A Bayesian network explains {found.explained:.1%} of the next step, on unseen rows."
    if dropped := [name for name, share in found.shares.items() if share == 0]:
        text += f" For that one step, these add nothing to the rest: {', '.join(dropped)}."
    return text
