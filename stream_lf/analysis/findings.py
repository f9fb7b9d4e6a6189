"""The whole analysis of one series, and its form as JSON."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stream_lf.analysis.relevance import Relevance, input_relevance
from stream_lf.analysis.stretch import Stretch, even_stretch
from stream_lf.chaos import diagnose, kaplan_yorke, synchronise
from stream_lf.chaos.synchronisation import Synchronisation
from stream_lf.chaos.verdict import Diagnosis
from stream_lf.series.durations import format_duration
from stream_lf.series.samples import Samples


@dataclass(frozen=True)
class Findings:
    name: str
    stretch: Stretch
    diagnosis: Diagnosis
    drivers: dict[str, Synchronisation]
    relevance: Relevance

    @property
    def kaplan_yorke(self) -> float:
        return kaplan_yorke(self.diagnosis.spectrum.exponents)

    def as_json(self) -> dict[str, Any]:
        diagnosis, stretch = self.diagnosis, self.stretch
        return {
            "series": self.name,
            "start": stretch.start,
            "end": stretch.end,
            "step": format_duration(stretch.step),
            "samples": len(stretch.values),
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


def analyse(name: str, samples: Samples, delay: int | None = None) -> Findings:
    stretch = even_stretch(samples)
    diagnosis = diagnose(stretch.values, delay)
    embedding = diagnosis.delay, diagnosis.dimension
    drivers = {
        driver: synchronise(stretch.values, column, *embedding)
        for driver, column in stretch.inputs.items()
        if driver != "holiday" and len(np.unique(column)) > 2  # a flag has no state space
    }
    return Findings(name, stretch, diagnosis, drivers, input_relevance(stretch, *embedding))
