"""Telling a temperature from a sensor's fault, in whatever unit it comes."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record

THERMOMETER = record(mean="f8", count="i8", odd_run="i8")

_COLDEST, _HOTTEST = -95.0, 335.0  # the Earth's records, in Celsius and in kelvin
_LONGEST_FAULT = 2_000  # readings; after as many, the unit or the sensor has changed for good


@inner
def is_possible(thermometer: Record, reading: float) -> bool:
    if not _COLDEST <= reading <= _HOTTEST or 140 < reading < 180:
        return False
    # Fahrenheit's degrees are small, and its winters look like Celsius.
    reach = 58.0 if 35 < thermometer.mean < 140 else 46.0
    if thermometer.count and abs(reading - thermometer.mean) > reach:
        thermometer.odd_run += 1
        if thermometer.odd_run <= min(thermometer.count, _LONGEST_FAULT):
            return False
        thermometer.count = 0
    thermometer.count += 1
    thermometer.odd_run = 0
    thermometer.mean += (reading - thermometer.mean) / min(thermometer.count, 32)
    return True
