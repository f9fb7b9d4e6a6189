"""How far the pretrained member leads the learners in a band of horizons, and when it sleeps.

Five mixtures of the two are scored, over the last days and over the last weeks. The pretrained
member starts with all the weight, leads again after an upset, and keeps what it earns.
"""

import math

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record
from stream_lf.kernels.scalar import clip
from stream_lf.models.auto.layout import MIXTURES, own

_YOUNG_DAYS, _YOUNG_STEPS = 28, 300
_SURE_SHIFT = 5.0  # usual anomalies, past which the level has changed; a heat wave makes fewer
_UPSET_SHARE = 0.9  # expected of it just after a sure upset
_MEMORY_DAYS = 28
_HANDOVER_DAYS = 14  # the age at which it is expected to have lost half of its head start
_LATELY = 0.15  # the weight of the last days' errors beside the last weeks'


@inner
def score_lead(lead: Record, issued: Record, outcome: float, stride: int) -> None:
    """`outcome` is in the issue's unit. The issue stands for `stride` others."""
    if not math.isnan(issued.pretrained) and issued.pretrained != 0:
        error, pull = outcome - issued.mixed, issued.pretrained - issued.mixed
        for k in range(MIXTURES):
            lead.latest[k] += stride * min(abs(error - pull * (k / (MIXTURES - 1))), 30.0)


@inner
def raise_alarm(frame: Record, series: Record, certainty: float) -> None:
    """The learners' past no longer holds: the level has changed, or a stretch has been missed."""
    series.alarm = max(series.alarm, int(certainty * max(4 * frame.day, 14)))
    for lead in own.leads(frame):
        if lead.awake_for <= 0:
            for k in range(MIXTURES):
                lead.days[k] = lead.weeks[k] = 0.0
            lead.count = 0
        lead.awake_for = max(lead.awake_for, series.alarm)


@inner
def watch(frame: Record, sizes: Record, series: Record) -> None:
    series.alarm = max(0, series.alarm - 1)
    missed = series.unobserved >= max(2 * frame.day, 7)
    series.unobserved = 0 if frame.observed else series.unobserved + 1
    if frame.observed and frame.seen > frame.cycle:
        shift = abs(series.anomaly_means[1]) / (series.calm_anomaly + 1e-300)
        if missed or shift > sizes.least_shift:
            raise_alarm(frame, series, 1.0 if missed else min(1.0, shift / _SURE_SHIFT))
    if frame.observed:
        series.calm_count = min(series.calm_count + 1, 2 * sizes.memory)
        anomaly = abs(frame.value - series.expected[1])
        if series.calm_count > frame.cycle:
            anomaly = min(anomaly, 4 * series.calm_anomaly + 0.1 * frame.scale)
        else:
            anomaly = max(anomaly, series.anomaly_unit)
        series.calm_anomaly += (anomaly - series.calm_anomaly) / series.calm_count


@inner
def follow_lead(frame: Record, sizes: Record, series: Record, lead: Record) -> None:
    day = max(frame.day, 6)
    young = frame.seen < max(_YOUNG_DAYS * frame.day, _YOUNG_STEPS)
    lead.awake_for = 2 if young and lead.awake_for < 2 else lead.awake_for - 1
    if lead.awake_for <= 0:
        return
    if lead.latest[0] > 0:
        lead.count += 1
        memory = min(2 * day + frame.seen / 3, _MEMORY_DAYS * day)
        for k in range(MIXTURES):
            lead.days[k] += (lead.latest[k] - lead.days[k]) / min(lead.count, day)
            lead.weeks[k] += (lead.latest[k] - lead.weeks[k]) / min(lead.count, memory)
            lead.latest[k] = 0.0
    if frame.tick % 4 == 0 or frame.day < 24 or frame.tick < 4:
        _weigh(frame, sizes, series, lead, day)


@inner
def _weigh(frame: Record, sizes: Record, series: Record, lead: Record, day: int) -> None:
    age = frame.seen / day
    by_age = 0.35 + 0.65 / (1 + (age / _HANDOVER_DAYS) ** 2)
    expected = max(by_age, _UPSET_SHARE * series.alarm / (4 * day))
    firmness = 3 * (1 + 8 * expected**4)
    least = best = math.inf
    for k in range(MIXTURES):
        least = min(least, lead.weeks[k] + _LATELY * lead.days[k])
        best = min(best, lead.weeks[k])
    sharpness = 15 * math.sqrt(min(lead.count / day, 28.0)) / (least + 1e-30)
    sums = weights = 0.0
    for k in range(MIXTURES):
        share, loss = k / (MIXTURES - 1), lead.weeks[k] + _LATELY * lead.days[k] - least
        weight = math.exp(-clip(sharpness * loss + firmness * (share - expected) ** 2, 80.0))
        sums, weights = sums + weight * share, weights + weight
    lead.share = sums / weights
    if best < (1 - sizes.least_gain) * lead.weeks[0] or sizes.least_gain < 0:
        lead.awake_for = max(lead.awake_for, 2 * day)
