"""When an alert is raised, and when it is cleared. Each comes once, however the signal wavers."""

from stream_lf.kernels.jit import inner
from stream_lf.kernels.memory import Record, record
from stream_lf.series.flags import DRIFT, STUCK

KINDS = ("limit", "stuck", "drift")
"""A bit for each, in this order."""

ALERTS = record(active="i4", calm=("i4", 2))  # steps for which `stuck` and `drift` have been off

CLEARING = 0.5
"""The limit's alert is cleared when the chance falls below this share of the one that raises it."""


@inner
def limit_alert(was_active: bool, chance: float, threshold: float) -> bool:
    return chance >= (CLEARING * threshold if was_active else threshold)


@inner
def follow_alerts(
    alerts: Record, chance: float, threshold: float, flags: int, steps: int, day: int
) -> None:
    """`steps` have passed since the last call, of which a day has `day`."""
    active = int(limit_alert(alerts.active & 1 > 0, chance, threshold))
    for k in range(2):
        flag, patience = (STUCK, max(2, day // 24)) if k == 0 else (DRIFT, max(2, day))
        alerts.calm[k] = 0 if flags & flag else min(alerts.calm[k] + steps, patience)
        if flags & flag or (alerts.active >> k + 1 & 1 and alerts.calm[k] < patience):
            active |= 2 << k
    alerts.active = active
