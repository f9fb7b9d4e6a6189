"""The blocks of a refit model, and the kernel that forecasts from them.

A forecast is the last value plus a change: a linear part, and a sum of units that are either tanh
neurons or Gaussian kernels. Horizons are grouped in bands, and each band has one fit.
"""

import math

import numpy as np

from stream_lf.kernels.jit import inner, kernel
from stream_lf.kernels.memory import Array, Layout, Record, Shared, record
from stream_lf.models.base import Blocks
from stream_lf.refit.terms import as_table
from stream_lf.refit.window import SLOT, TERM, fill_row, marks_of, remember
from stream_lf.series.frame import Shape, inputs_ahead, past, stage, targets
from stream_lf.series.samples import Ints

CURSOR = record(steps="i8", gaussian="i8")
BAND = record(
    fits="i8",  # since the last one from scratch, that one included; 0 while the band sleeps
    searched_steps="i8",  # the length of the window at the last fit from scratch
    units="i8",
    offset="f8",
    least="f8",  # limits on the change, from those in the window
    most="f8",
)
COLUMN = record(low="f8", high="f8", centre="f8", gain="f8", slope="f8", scale="f8")
LAYOUT = Layout(
    cursor=CURSOR,
    slots=SLOT,
    values="f8",
    foreseen="f4",
    band_of=Shared("i8"),
    terms=TERM,
    bands=BAND,
    columns=COLUMN,
    units="f4",
    memory="f8",
)


def first_blocks(
    shape: Shape, size: int, band_of: Ints, terms: int, units: int, memory: int, gaussian: bool
) -> Blocks:
    """A unit is its input weights or centre, a bias and an output weight."""
    bands = band_of[-1] + 1
    return {
        "cursor": np.array([(0, gaussian)], CURSOR),
        "slots": np.zeros(size, SLOT),
        "values": np.zeros((size, 1 + len(shape.inputs))),
        "foreseen": np.zeros((len(band_of), len(shape.inputs)), np.float32),
        "band_of": band_of,
        "terms": as_table([], terms),
        "bands": np.zeros(bands, BAND),
        "columns": np.zeros((bands, terms), COLUMN),
        "units": np.zeros((bands, units, terms + 2), np.float32),
        "memory": np.zeros((bands, memory)),  # what a warm refit starts from
    }


@kernel
def predict(row: Array, band: Record, columns: Array, units: Array, gaussian: bool) -> float:
    """The change that a band's fit gives for a row, which is overwritten."""
    inputs = len(row)
    change: float = band.offset
    for i in range(inputs):
        column = columns[i]
        if math.isnan(row[i]):
            row[i] = 0.0
        else:
            row[i] = (min(max(row[i], column.low), column.high) - column.centre) * column.gain
        change += column.slope * row[i]
        row[i] *= column.scale
    for k in range(band.units):
        unit = units[k * (inputs + 2) : (k + 1) * (inputs + 2)]
        total = 0.0
        if gaussian:
            for i in range(inputs):
                total += (row[i] - unit[i]) ** 2
            change += unit[inputs + 1] * math.exp(-total)
        else:
            for i in range(inputs):
                total += row[i] * unit[i]
            change += unit[inputs + 1] * math.tanh(total + unit[inputs])
    return float(min(max(change, band.least), band.most))


@inner
def _note_foresight(frame: Record) -> None:
    """Follows how often each input is known at each horizon, as weather forecasts make it."""
    foreseen, inputs = LAYOUT.foreseen(frame), frame.input_count
    for j in range(frame.target_count):
        for i in range(inputs):
            known = 1.0 if inputs_ahead(frame, j)[i].known else 0.0
            foreseen[j * inputs + i] += (known - foreseen[j * inputs + i] + 1e-6) / 64


@inner
def _forecast(frame: Record, cursor: Record, slots: Array, values: Array) -> None:
    band_of, terms, bands = LAYOUT.band_of(frame), LAYOUT.terms(frame), LAYOUT.bands(frame)
    columns, units = LAYOUT.columns(frame), LAYOUT.units(frame)
    at, reach = (cursor.steps - 1) % len(slots), min(cursor.steps, len(slots)) - 1
    row, ahead = np.empty(len(terms)), np.empty(frame.input_count + 1)
    ahead[0] = math.nan
    for j in range(frame.target_count):
        target, which = targets(frame)[j], band_of[j]
        band, moment = bands[which], target.at
        if band.fits == 0:
            target.forecast = math.nan
            continue
        for i in range(frame.input_count):
            ahead[i + 1] = inputs_ahead(frame, j)[i].value
        fill_row(
            row,
            terms,
            slots,
            values,
            at,
            reach,
            target.horizon,
            moment.day_phase,
            moment.year_phase,
            marks_of(moment),
            ahead,
        )
        its_units = units[which * (len(units) // len(bands)) :]
        change = predict(row, band, columns[which * len(terms) :], its_units, cursor.gaussian > 0)
        target.forecast = frame.value + change * slots[at].scale


@stage
def step(frame: Record) -> None:
    cursor = LAYOUT.cursor(frame)[0]
    slots, values = LAYOUT.slots(frame), LAYOUT.values(frame)
    if frame.revise and frame.revision.back < min(cursor.steps, len(slots)):
        at = (cursor.steps - 1 - frame.revision.back) % len(slots)
        values[at * (frame.input_count + 1)] = past(frame, frame.revision.back)
        slots[at].observed = frame.revision.observed
    if frame.advance:
        remember(frame, slots, values, cursor.steps)
        cursor.steps += 1
        _note_foresight(frame)
    if frame.issue and cursor.steps:
        _forecast(frame, cursor, slots, values)
