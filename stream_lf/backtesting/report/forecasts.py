"""The forecasts beside what came: in detail, over the whole history, and on the worst days."""

import numpy as np

from stream_lf.backtesting.report.periods import periods_of
from stream_lf.backtesting.report.scored import Scored, group_means, scored_at, strung_together
from stream_lf.backtesting.report.words import ahead, date, zone
from stream_lf.backtesting.words import in_unit
from stream_lf.engine.settings import Settings
from stream_lf.page.charts import Colour, Part, band, chart, line, off_scale, rule, spans
from stream_lf.page.markup import Figure, Html, columns, figure, join, note, percent, section, table
from stream_lf.series import flags
from stream_lf.series.samples import DAY, Floats, Ints

DETAIL_POINTS = 9000
WORST_DAYS = 6

_FIRST_VIEW_POINTS = 336
_DAY_POINTS = 500
_SHADED: dict[str, Colour] = {"stuck": "bad", "spike": 2, "drift": "warn"}


def forecast_section(series: Scored, settings: Settings) -> Html:
    charts = [detail_chart(series, settings, DETAIL_POINTS)]
    nearest = series.result.scores[0].horizon
    if nearest != series.score.horizon and not strung_together(series):
        charts.append(detail_chart(scored_at(series.result, nearest), settings, DETAIL_POINTS // 4))
    if len(series.rows) > DETAIL_POINTS:
        charts.append(_overview(series))
    return section("Forecasts", *charts, note(zone(series), " Drag across a chart to zoom."))


def detail_chart(series: Scored, settings: Settings, most: int) -> Html:
    shown = f"forecast {ahead([series], series.score.horizon)}"
    if curves := strung_together(series):
        series, shown = curves, "the latest forecast before it"
    chosen, title = np.arange(len(series.rows))[-most:], f"Actual, and {shown}{in_unit(settings)}"
    if len(series.rows) > most:
        title += f" (the last {most:,} values)"
    first, last = (series.times[chosen[-_FIRST_VIEW_POINTS:][[0, -1]]] // 1000).tolist()
    return chart(
        title,
        *_layers(series, chosen, settings.level),
        *limit_rules(settings, series.actual[chosen]),
        x=series.axis(zoom=True),
        height=300,
        view=(first, last) if len(chosen) > _FIRST_VIEW_POINTS else None,
    )


def limit_rules(settings: Settings, values: Floats) -> list[Part]:
    """A limit far from the values would flatten them, and is left out."""
    room = 2 * np.ptp(values)
    limits = {"Limit": settings.limit, "Lower limit": settings.lower_limit}
    return [
        rule(name, y=at, colour="bad")
        for name, at in limits.items()
        if at is not None and values.min() - room <= at <= values.max() + room
    ]


def _layers(series: Scored, chosen: Ints, level: float, stride: int = 1) -> list[Part]:
    times = series.times[chosen]
    # An empty point goes where values are missing, so that no line is drawn across.
    gaps = np.flatnonzero(np.diff(times) > 1.6 * stride * series.step) + 1
    x = np.insert(times, gaps, times[gaps - 1] + series.step) // 1000

    def shown(values: Floats) -> Floats:
        return np.insert(values[chosen], gaps, np.nan)

    lower, upper, forecast = (shown(series.column(key)) for key in ("lower", "upper", "forecast"))
    actual = line("Actual", x, shown(series.actual), colour="actual")
    issues = series.result.forecasts.issues
    spikes = issues["time"][issues["flags"] & flags.SPIKE != 0]
    return [
        *_flagged_stretches(series, times[0], times[-1]),
        band(f"{100 * level:g}% interval", x, lower, upper),
        line("Forecast", x, forecast, colour="forecast"),
        off_scale(actual, np.flatnonzero(np.isin(x, spikes // 1000))),
    ]


def _flagged_stretches(series: Scored, first: int, last: int) -> list[Part]:
    issues = series.result.forecasts.issues
    issues = issues[(first <= issues["time"]) & (issues["time"] <= last)]
    layers = []
    for name, colour in _SHADED.items():
        raised = issues["flags"] >> flags.NAMES.index(name) & 1
        edges = np.diff(raised, prepend=0, append=0)
        starts, ends = issues["time"][edges[:-1] > 0], issues["time"][edges[1:] < 0]
        if len(starts):
            half = series.step // 2
            layers.append(
                spans(name, (starts - half) // 1000, (ends + half) // 1000, colour=colour)
            )
    return layers


def _overview(series: Scored) -> Html:
    periods = periods_of(series, 1200)
    return chart(
        f"The whole history, as means by {periods.label}",
        line(
            "Forecast", periods.starts, periods.means(series.column("forecast")), colour="forecast"
        ),
        line("Actual", periods.starts, periods.means(series.actual), colour="actual"),
        x=series.axis(zoom=True),
        height=200,
    )


def worst_days(series: Scored, level: float, charts: int = 4) -> Html:
    days, groups = np.unique(series.local_times // DAY, return_inverse=True)
    errors, naive, inside = (
        group_means(groups, values)
        for values in (series.errors, series.naive_errors, series.inside)
    )
    # By the day's sum, so that a day with one value does not lead.
    worst = np.argsort(-errors * np.bincount(groups), kind="stable")[:WORST_DAYS]
    worst = worst[np.argsort(-errors[worst], kind="stable")]
    issues = series.result.forecasts.issues
    rows = []
    pictures: list[Html] = []
    for day in worst:
        chosen = np.flatnonzero(groups == day)
        first, last = series.times[chosen[[0, -1]]]
        bits = issues["flags"][(first <= issues["time"]) & (issues["time"] <= last)]
        raised = flags.flag_names(int(np.bitwise_or.reduce(bits)))
        name, held = date(days[day] * DAY), Figure(inside[day], percent(inside[day]))
        rows.append((name, figure(errors[day]), figure(naive[day]), held, ", ".join(raised)))
        if len(chosen) >= 4 and len(pictures) < charts:
            stride = -(-len(chosen) // _DAY_POINTS)
            layers = _layers(series, chosen[::stride], level, stride)
            pictures.append(chart(name, *layers, x=series.axis(), height=170))
    listing = table(("Day", "Average error", "Naive error", "Inside the interval", "Flags"), rows)
    return join(listing, columns(*pictures) if pictures else None)
