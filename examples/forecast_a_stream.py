"""Learns two weeks of a simulated office, hour by hour, and forecasts the next morning."""

import random
from datetime import datetime, timedelta

from stream_lf import Forecaster

noise = random.Random(0)
forecaster = Forecaster(horizon="12h", timezone="Europe/Amsterdam", country="NL", floor=0)

for hour in range(14 * 24):
    time = datetime(2026, 1, 5) + timedelta(hours=hour)
    is_open = time.weekday() < 5 and 8 <= time.hour < 18
    forecaster.learn_one(time, (100 if is_open else 20) + noise.gauss(0, 2))

for ahead in forecaster.forecast():
    band = f"{ahead.lower:.0f} to {ahead.upper:.0f}"
    print(f"{ahead.timestamp:%a %H:%M}  {ahead.forecast:5.1f} kW  ({band})")
