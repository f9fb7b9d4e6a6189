"""Real series, and the changes that make more of them."""

import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from stream_lf.series.calendar import holiday_table
from stream_lf.series.samples import Floats
from training.pieces import DAYS, Piece, at_step, between, filled, smoothed, wander
from training.simulator import World, simulate, sun

_REAL_SHARE = 0.65


def read_file(path: Path, country: str | None) -> list[Piece]:
    """Its columns are series, timestamp (on the local clock), value and maybe temperature."""
    table, series = pd.read_csv(path, dtype={"timestamp": str}), []
    table.index = pd.to_datetime(table["timestamp"].str[:19])
    for _, rows in table.groupby("series"):
        rows = rows[~rows.index.duplicated()].sort_index()
        step = rows.index.to_series().diff().mode()[0]
        first, end = rows.index[0].ceil("D"), rows.index[-1].floor("D")
        rows = rows.reindex(pd.date_range(first, end, freq=step, inclusive="left"))
        days = (first - pd.Timestamp(0)).days + np.arange((end - first).days)
        holidays = holiday_table(country)[days] * 1.0 if country else np.zeros(len(days))
        warm = "temperature" in rows and rows["temperature"].notna().mean() > 0.6
        temperature = filled(rows["temperature"].to_numpy(float)) if warm else None
        values, day = rows["value"].to_numpy(float), pd.Timedelta("1D") // step
        if len(days) >= DAYS:
            series.append(Piece(values, day, first.weekday(), holidays, temperature))
    return series


class Corpus:
    def __init__(self, folder: Path, listing: Path) -> None:
        files = tomllib.loads(listing.read_text())
        self.files = [
            read_file(folder / f"{name}.csv.gz", about.get("country"))
            for name, about in files.items()
        ]
        shares = np.array([about["share"] for about in files.values()])
        self.chances = shares / shares.sum()

    def draw(self, random: Generator) -> Piece:
        piece = self._real(random) if random.random() < _REAL_SHARE else simulate(random)
        if random.random() < 0.3:
            piece = piece.with_values(_with_events(random, piece.values, piece.day))
        if random.random() < 0.1:
            piece = at_step(piece, int(random.choice([1, 1, 1, 2, 4, 8, 12])))
        if random.random() < 0.04:
            piece = piece.with_values(-piece.values)
        if random.random() < 0.1:  # other days off, which the forecaster has yet to learn
            piece = replace(piece, first_weekday=piece.first_weekday + random.choice([1, 1, 2, 6]))
        if random.random() < 0.4:
            piece = replace(piece, holidays=0 * piece.holidays)
        if random.random() < 0.2:
            piece = replace(piece, temperature=None)
        return piece

    def _real(self, random: Generator) -> Piece:
        series = self.files[random.choice(len(self.files), p=self.chances)]
        piece = _cut(random, series)
        if random.random() < 0.25:  # a feeder is the sum of its meters
            for _ in range(int(between(random, 1, 12))):
                other = at_step(_cut(random, series, piece.first_weekday), piece.day).values
                piece = piece.with_values(piece.values + filled(other) * random.uniform(0.3, 1))
        if piece.day > 24:
            piece = at_step(piece, int(random.choice([piece.day, piece.day, 48, 48, 24])))
        elif random.random() < 0.35:
            piece = _finer(random, piece)
        if piece.temperature is None and random.random() < 0.5:
            world = World(random, piece.day, DAYS)
            values = piece.values * (1 + world.degrees() * random.choice([0, 0.5, 1, 1]))
            if random.random() < 0.15:
                values = values - between(random, 0.2, 4) * np.nanmean(values) * sun(world)
            piece = replace(piece, values=values, temperature=world.temperature)
        return piece


def _cut(random: Generator, series: list[Piece], weekday: int | None = None) -> Piece:
    """Some weeks in which the meter was mostly alive."""
    while True:
        whole = series[random.integers(len(series))]
        first = int(random.integers(whole.days - DAYS + 1))
        if weekday is not None:
            first -= (whole.first_weekday + first - weekday) % 7
        steps = slice(first * whole.day, (first + DAYS) * whole.day)
        values = whole.values[steps]
        if first >= 0 and (np.abs(np.diff(values)) > 0).mean() > 0.1:
            # Wild values never reach a model, since the engine holds them back as spikes.
            low, high = np.nanquantile(values, [0.01, 0.99])
            wild = np.abs(values - (low + high) / 2) > 2.5 * (high - low)
            return Piece(
                np.where(wild & (high > low), np.nan, values),
                whole.day,
                (whole.first_weekday + first) % 7,
                whole.holidays[first : first + DAYS],
                None if whole.temperature is None else whole.temperature[steps],
            )


def _finer(random: Generator, piece: Piece) -> Piece:
    """Hours, rounded into shorter steps, with noise in proportion to the hours' own roughness."""
    hourly = filled(piece.values)
    rough = np.median(np.abs(np.diff(hourly[24:] - hourly[:-24], 2)))
    piece = at_step(piece, int(random.choice([48, 48, 96, 96, 144, 288])))
    steps, gaps = piece.day / 24, np.isnan(piece.values)
    values = smoothed(smoothed(filled(piece.values), steps / 3)[::-1], steps / 3)[::-1]
    noise = wander(random, len(values), between(random, 1, 2 * steps))
    values = values + between(random, 0.15, 0.8) * rough * noise * values / np.abs(values).mean()
    return piece.with_values(np.where(gaps, np.nan, values))


def _with_events(random: Generator, values: Floats, day: int) -> Floats:
    """A change of level or of timing, or an absence and the return from it."""
    values, count = values.copy(), len(values)
    for _ in range(random.integers(1, 4)):
        start, kind = int(random.integers(count)), random.random()
        span = slice(start, start + int(day * between(random, 0.5, 60)))
        part = values[span]
        if kind < 0.4:
            values[span] = part * np.exp(random.normal(0, random.choice([0.1, 0.3, 0.8])))
        elif kind < 0.6:
            values[span] = part + random.normal() * np.nanstd(values)
        elif kind < 0.9:
            base = np.nanquantile(values, 0.05) * random.choice([1, 1, random.random()])
            noise = 1 + between(random, 0.01, 0.15) * random.normal(size=len(part))
            values[span] = base * noise + random.choice([0, 0, 0.2]) * (part - base)
        else:
            values[span] = np.roll(values, random.choice([-1, 1]) * day // 24)[span]
    return values
