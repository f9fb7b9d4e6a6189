"""What to tell the user, once for each series, of the flags that only they can cure."""

from stream_lf.series.flags import flag_names

ADVICE = {
    "merged": (
        "looks like two or more signals under one name, such as phases or measurements, so its "
        "forecasts are of neither. Give each its own name: live with `--field series=` and a list "
        "of paths, or `--where`; in a file with `--series`. If the later values are corrections, "
        "all is well"
    ),
    "looks-on-change": (
        "seems to be reported only when it changes, but its silences are taken for gaps. If a "
        "value holds until the next, add `--readings on-change` and a `--step`; if not, "
        "`--readings average` ends this warning"
    ),
    "looks-energy": (
        "changed its pace, and its values changed in proportion, but they are taken for levels. If "
        "each is an amount, such as kWh, add `--readings energy`; if not, `--readings average` "
        "ends this warning"
    ),
    "looks-register": (
        "has only risen for days. If it is a register, add `--cumulative` to forecast its energy; "
        "if not, `--readings average` ends this warning"
    ),
    "unreported": (
        "is never reported at some hours of the day, so forecasts for those hours are guesses. If "
        "a value holds until the next, add `--readings on-change`"
    ),
}


def advice_on(series: str, flags: int) -> dict[str, str]:
    """By flag, a sentence that names the series, the cause and the cure."""
    names = [name for name in flag_names(flags) if name in ADVICE]
    return {name: f"series {series!r} {ADVICE[name]}" for name in names}
