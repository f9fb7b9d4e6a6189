"""The whole analysis of one series, and its form as JSON."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stream_lf.analysis.cycles import Cycle, find_cycles
from stream_lf.analysis.flags import Flag, doubts, flags_to_use, hints
from stream_lf.analysis.prospects import Prospects, find_prospects
from stream_lf.analysis.relevance import Relevance, input_relevance
from stream_lf.analysis.stretch import Stretch, even_stretch
from stream_lf.analysis.trial import Trial
from stream_lf.chaos import diagnose, kaplan_yorke, synchronise
from stream_lf.chaos.synchronisation import Synchronisation
from stream_lf.chaos.verdict import Diagnosis
from stream_lf.engine.settings import Settings
from stream_lf.files import Weather
from stream_lf.series.durations import format_duration
from stream_lf.series.register import energies
from stream_lf.series.samples import SECOND, Samples


@dataclass(frozen=True)
class Findings:
    name: str
    stretch: Stretch
    diagnosis: Diagnosis
    drivers: dict[str, Synchronisation]
    relevance: Relevance
    cycles: list[Cycle]
    prospects: Prospects | None

    @property
    def flags(self) -> list[Flag]:
        return flags_to_use(self.prospects) if self.prospects else []

    @property
    def doubts(self) -> list[str]:
        return doubts(self.prospects) if self.prospects else []

    @property
    def hints(self) -> list[str]:
        return hints(self.prospects, self.cycles) if self.prospects else []

    @property
    def kaplan_yorke(self) -> float:
        return kaplan_yorke(self.diagnosis.spectrum.exponents)

    def as_json(self) -> dict[str, Any]:
        diagnosis, stretch, prospects = self.diagnosis, self.stretch, self.prospects
        return {
            "series": self.name,
            "start": stretch.start,
            "end": stretch.end,
            "step": format_duration(stretch.step),
            "samples": len(stretch.values),
            "cycles": [
                {"cycle": cycle.name, "period_seconds": cycle.period / SECOND, "share": cycle.share}
                for cycle in self.cycles
            ],
            "forecasts": _scores(prospects.plain) if prospects else [],
            "inputs": [
                {"input": t.name, "use": t.use, "gains": t.gains, "verdict": t.verdict}
                for t in (prospects.inputs if prospects else ())
            ],
            "flags": [word for flag in self.flags for word in flag.words],
            "forecasts_with_inputs": _scores(prospects.best) if prospects else [],
            "hints": [*self.doubts, *self.hints],
            "verdict": diagnosis.verdict,
            "chaotic": diagnosis.verdict == "chaotic",
            "delay": diagnosis.delay,
            "dimension": diagnosis.dimension,
            "exponents": list(diagnosis.spectrum.exponents),
            "largest_exponent_lower": diagnosis.spectrum.lower,
            "kaplan_yorke": self.kaplan_yorke,
            "cycle_share": diagnosis.cycle_share,
            "error": diagnosis.errors[0],
            "surrogate_error": min(diagnosis.surrogate_errors),
            "synchronisation": {
                name: {
                    "synchronised": link.synchronised,
                    "strong": link.strong,
                    "delay": link.delay,
                    "dimension": link.dimension,
                    "false_neighbours": link.false_neighbours,
                    "false_neighbours_limit": link.false_neighbours_limit,
                    "conditional_exponent": link.conditional_exponent,
                }
                for name, link in self.drivers.items()
            },
            "relevance": self.relevance.shares,
            "explained": self.relevance.explained,
        }


def _scores(trial: Trial) -> list[dict[str, Any]]:
    return [
        {
            "horizon": lead.horizon,
            "ahead": format_duration(lead.horizon * trial.step),
            "count": len(lead.actual),
            "mae": lead.mae,
            "relative_error": lead.relative_error,
            "naive": lead.best_naive,
            "skill": lead.skill,
            "coverage": lead.coverage,
        }
        for lead in trial.leads
    ]


def analyse(
    name: str,
    samples: Samples,
    weather: Weather | None,
    settings: Settings,
    *,
    far_asked: bool,
    delay: int | None,
) -> Findings:
    """`far_asked` says that the settings' horizon is the user's, and no default."""
    loads = replace(samples, values=energies(samples.values)) if settings.cumulative else samples
    stretch = even_stretch(loads)
    diagnosis = diagnose(stretch.values, delay)
    embedding = diagnosis.delay, diagnosis.dimension
    drivers = {
        driver: synchronise(stretch.values, column, *embedding)
        for driver, column in stretch.inputs.items()
        if driver != "holiday" and len(np.unique(column)) > 2  # a flag has no state space
    }
    relevance, cycles = input_relevance(stretch, *embedding), find_cycles(loads, stretch)
    prospects = find_prospects(name, samples, weather, settings, far_asked)
    return Findings(name, stretch, diagnosis, drivers, relevance, cycles, prospects)
