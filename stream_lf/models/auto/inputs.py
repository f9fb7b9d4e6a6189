"""Inputs other than temperature. Nothing is known of their units, so they are standardised."""

import math

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.simd import Pointer
from stream_lf.models.auto.feature_table import INPUT, SUPPLY
from stream_lf.models.auto.layout import own
from stream_lf.series.frame import inputs_ahead, inputs_now, targets


@inner
def follow_inputs(frame: Record, sizes: Record) -> None:
    gauges = own.gauges(frame)
    for i in range(len(gauges)):
        gauge, value = gauges[i], inputs_now(frame)[i + 1].value
        if math.isnan(value):
            continue
        gauge.change, gauge.value = (value - gauge.value if gauge.count else 0.0), value
        gauge.count += 1
        rate = 1 / min(gauge.count, 4 * sizes.memory)
        gauge.mean += rate * (value - gauge.mean)
        gauge.spread += rate * (abs(value - gauge.mean) - gauge.spread)
        gauge.change_unit += rate * (abs(gauge.change) - gauge.change_unit)


@inner
def describe_inputs(x: Pointer, frame: Record, series: Record, view: Record, j: int) -> None:
    gauges = own.gauges(frame)
    for i in range(len(gauges)):
        gauge, expected = gauges[i], inputs_ahead(frame, j)[i + 1].value
        spread, step = 2 * gauge.spread + 1e-300, 2 * gauge.change_unit + 1e-300
        x[INPUT.change] = (expected - gauge.value) / (
            step if targets(frame)[j].horizon == 1 else spread
        )
        x[INPUT.level], x[INPUT.level_now] = (
            (expected - gauge.mean) / spread,
            (gauge.value - gauge.mean) / spread,
        )
        x[INPUT.last_change] = gauge.change / step
        x = x + INPUT.length
    if len(own.drivers(frame)):
        supply = series.supply
        x[SUPPLY.change] = (view.supply - supply.now - view.shift) * view.per_unit
        x[SUPPLY.residual] = (frame.value - supply.now) * view.per_unit
        x[SUPPLY.day_residual] = supply.day_residual * view.per_anomaly
        x[SUPPLY.distance] = (view.supply - view.level) * view.per_anomaly
