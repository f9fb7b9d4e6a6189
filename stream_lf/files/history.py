"""What the reader returns."""

from dataclasses import dataclass, field

from stream_lf.files.series.summary import describe_series
from stream_lf.series.samples import Ints, Samples


@dataclass(frozen=True)
class History:
    """Each series in order of time, with its repeats and empty values, and registers as read.

    `wide` says that the series are several value columns of one table. `amounts` are the series
    whose names or units say energy, and None if the user has said what the readings are.
    """

    series: dict[str, Samples]
    wide: bool = False
    notes: list[str] = field(default_factory=list)
    cumulative: bool = False
    amounts: frozenset[str] | None = frozenset()

    def summary(self) -> list[str]:
        """What was understood, then warnings and the rows that could not be read."""
        facts, warnings = describe_series(self.series, self.cumulative, self.amounts)
        lead = 2 * sum(line.startswith("columns: ") for line in self.notes)
        return [*self.notes[:lead], *facts, *self.notes[lead:], *warnings]


@dataclass(frozen=True)
class Weather:
    """Inputs with no values. `issued` and `series`, if the file has them, go row for row.

    With `by_location`, `series` holds the names or numbers of places.
    """

    samples: Samples
    issued: Ints | None = None
    series: list[str] | None = None
    notes: list[str] = field(default_factory=list)
    by_location: bool = False
