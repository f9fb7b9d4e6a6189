"""Made-up series: grids, offices, shifts, homes, sun, wind, pumps and plain signals."""

import numpy as np
from numpy.random import Generator

from stream_lf.series.samples import Floats
from training.pieces import DAYS, Piece, between, smoothed, wander

_STEPS_IN_A_DAY = (1440, 480, 288, 144, 96, 48, 24)
_CHANCES = (0.015, 0.005, 0.04, 0.12, 0.22, 0.25, 0.35)


class World:
    """The clock, the calendar and the weather that one series lives in."""

    def __init__(self, random: Generator, day: int, days: int) -> None:
        self.random, self.day, self.days, self.count = random, day, days, day * days
        self.first_weekday = int(random.integers(7))
        self.hours = np.arange(self.count) % day * 24 / day
        self.holidays = random.random(days) < random.choice([0.01, 0.03, 0.06])
        weekdays = (self.first_weekday + np.arange(days)) % 7
        self.weekdays = np.where(self.holidays, 6, weekdays)
        self.clouds = 1 / (1 + np.exp(-self.noise(between(random, 6, 40)) * 1.6 + random.normal()))
        season = np.cos(2 * np.pi * (np.arange(self.count) / day / 365 + random.random()))
        self.daylight = 12 + random.uniform(1, 4.5) * season
        self.temperature = (
            random.uniform(8, 22)
            + random.uniform(3, 11) * season
            + random.uniform(1.5, 4.5) * self.noise(between(random, 30, 100), 8)
            + random.uniform(2, 6) * (1.2 - 0.8 * self.clouds) * self.wave(15)
            + 0.4 * self.noise(2)
        )

    def noise(self, hours: float, smooth_hours: float = 0.0) -> Floats:
        return wander(self.random, self.count, hours * self.day / 24, smooth_hours * self.day / 24)

    def wave(self, peak: float) -> Floats:
        return np.cos((self.hours - peak) * np.pi / 12)

    def daily(self, by_day: Floats) -> Floats:
        return np.repeat(by_day, self.day)

    def bump(self, hour: float | Floats, width: float) -> Floats:
        apart = (self.hours - hour + 12) % 24 - 12
        return np.exp(-0.5 * (apart / width) ** 2)

    def between_hours(self, start: Floats, end: Floats, ramp: float) -> Floats:
        rise, fall = self.hours - self.daily(start), self.daily(end) - self.hours
        return np.asarray(np.clip(rise / ramp + 0.5, 0, 1) * np.clip(fall / ramp + 0.5, 0, 1))

    def degrees(self) -> Floats:
        """Heating and cooling, as a share of the load."""
        random = self.random
        felt = random.uniform(0.3, 1) * (self.temperature - (slow := self._felt(10, 50))) + slow
        felt = smoothed(felt, between(random, 0.5, 5) * self.day / 24)
        heating = np.logaddexp(0, (random.uniform(11, 18) - felt) / 2) * 2
        cooling = np.logaddexp(0, (felt - random.uniform(17, 24)) / 2) * 2
        slopes = [between(random, 0.004, 0.06) * (random.random() < 0.75) for _ in range(2)]
        return np.asarray(slopes[0] * heating + slopes[1] * cooling)

    def _felt(self, low: float, high: float) -> Floats:
        return smoothed(self.temperature, between(self.random, low, high) * self.day / 24)

    def routine(self) -> Floats:
        """A daily shape around one, with later mornings and less work on days off."""
        random, off = self.random, self.daily(np.clip(self.weekdays - 4, 0, 2))
        late = random.uniform(0, 2) * (off > 0)
        work = 1 - random.uniform(0, 1) * np.choose(off, [0, random.uniform(0.4, 1), 1])
        shape = random.uniform(0, 0.5) * self.bump(random.uniform(6.5, 9.5) + late, 1.4)
        shape += random.uniform(0, 0.7) * self.bump(random.uniform(17, 21), random.uniform(1.2, 3))
        shape += random.uniform(0, 0.7) * self.bump(random.uniform(11, 15), 3.5) * work
        shape -= random.uniform(0.05, 0.35) * self.bump(3.5, 2.5)
        for _ in range(random.integers(4)):  # timers and tariffs
            shape += random.normal(0, 0.08) * self.bump(
                random.uniform(0, 24), between(random, 0.2, 1)
            )
        by_weekday = random.normal(0, between(random, 0.003, 0.03), 7)[self.weekdays]
        weekly = smoothed(
            self.daily(by_weekday) + random.uniform(0, 0.2) * (work - 1), self.day / 8
        )
        return np.asarray(1 + shape * random.uniform(0.4, 1.2) + weekly)


def grid(world: World) -> Floats:
    random, size = world.random, between(world.random, 0.008, 0.08)
    shape = world.routine()
    load = shape + world.degrees() * shape ** random.uniform(0, 2)
    noise = world.noise(between(random, 4, 30), between(random, 0.1, 2))
    noise += random.uniform(0, 1.2) * world.noise(between(random, 100, 600), 5)
    noise += between(random, 0.05, 1.2) * world.noise(between(random, 0.1, 1))
    noise += random.uniform(0, 1) * world.noise(200) * world.wave(random.uniform(0, 24))
    return np.asarray(load * np.exp(size * noise))


def office(world: World) -> Floats:
    random, days = world.random, world.days
    jitter, ramp = between(random, 0.03, 1), between(random, 0.2, 5)
    start = random.uniform(4, 10) + random.normal(0, jitter, days)
    end = random.uniform(15, 22) + random.normal(0, 1.5 * jitter, days)
    end -= random.choice([0, 0, 1, 3]) * (world.weekdays >= 4)
    if random.random() < 0.3:  # on a timer
        start, end = (np.full(days, hour[0].round() - 0.01) for hour in (start, end))
        ramp = 0.01
    presence = np.r_[np.ones(5), random.choice([0, 0, 0.3, 1]), random.choice([0, 0, 0, 0.3])]
    presence = presence[world.weekdays] * (random.random(days) > between(random, 0.002, 0.06))
    presence *= np.exp(between(random, 0.02, 0.25) * wander(random, days, between(random, 1, 10)))
    busy = world.between_hours(start, end, ramp) * world.daily(presence)
    busy *= 1 + random.normal(0, 0.15) * world.bump(random.uniform(7, 14), 1) + world.degrees()
    base = between(random, 0.05, 2) * random.choice([1, 1, 0.02])  # some switch nearly all off
    base *= 1 + random.uniform(0, 0.7) * world.degrees()
    base *= np.exp(between(random, 0.01, 0.15) * world.noise(between(random, 10, 300)))
    return np.asarray((base + busy) * np.exp(between(random, 0.01, 0.15) * world.noise(0.7)))


def shifts(world: World) -> Floats:
    """Machines that run in some shifts, and stop for breaks."""
    random, days, load = world.random, world.days, np.zeros(world.count)
    start, length = random.choice([0, 5, 6, 7, 8, 9]), random.choice([4, 8, 9, 12])
    open_days = (world.weekdays < random.choice([5, 5, 6, 7])) | (random.random(days) < 0.1)
    open_days &= random.random(days) > between(random, 0.005, 0.15)
    for shift in range(random.integers(1, 4)):
        chance = 1 if shift == 0 else random.choice([0.3, 0.6, 0.9, 1])
        runs = open_days & (wander(random, days, between(random, 1, 8)) < 4 * (chance - 0.5))
        begin = np.full(days, float(start + shift * length) % 24)
        end = begin + length + random.normal(0, between(random, 0.02, 1.5), days)
        level = runs * np.exp(random.normal(0, between(random, 0.03, 0.35), days))
        load += world.between_hours(begin, end, between(random, 0.1, 1)) * world.daily(level)
    for _ in range(random.integers(4)):
        load *= 1 - random.uniform(0.3, 0.95) * world.bump(random.integers(48) / 2, 0.3)
    load *= np.exp(between(random, 0.03, 0.4) * world.noise(between(random, 0.2, 2)))
    load *= 1 - random.uniform(0, 0.9) * (world.noise(between(random, 0.3, 3)) > 1.3)
    return np.asarray(load + between(random, 0.004, 0.6) * np.exp(0.1 * world.noise(3)))


def home(world: World) -> Floats:
    random = world.random
    activity = world.routine() ** random.uniform(2, 6) * np.exp(0.4 * world.noise(20))
    activity /= activity.mean()
    load = between(random, 0.05, 0.5) * (1 + random.uniform(0, 0.8) * activity)
    load *= np.exp(between(random, 0.05, 0.35) * world.noise(between(random, 0.3, 3)))
    for _ in range(random.integers(1, 5)):
        load += appliance(world, activity) * between(random, 0.2, 3)
    return np.asarray(load * (1 + 2 * world.degrees()))


def appliance(world: World, activity: Floats | None = None) -> Floats:
    """On for a while, now and then: a kettle, a charger or a pump."""
    random = world.random
    if activity is None:
        activity = 0.02 + world.bump(random.uniform(0, 24), between(random, 0.3, 6))
    hours = between(random, 0.1, 5)
    rate = between(random, 0.3, 3) / hours**0.5 / world.day * activity / activity.mean()
    starts = np.flatnonzero(random.random(world.count) < rate)
    lengths = hours * world.day / 24 * np.exp(random.normal(0, random.uniform(0, 0.6), len(starts)))
    edges = np.zeros(world.count + 1)
    np.add.at(edges, starts, np.minimum(lengths, 1))
    ends = np.minimum(starts + np.ceil(lengths).astype(int), world.count)
    np.add.at(edges, ends, -np.minimum(lengths, 1))
    return np.asarray(np.clip(edges.cumsum()[:-1].round(9), 0, random.choice([1, 1, 10])))


def sun(world: World) -> Floats:
    random = world.random
    from_noon = (world.hours - random.uniform(11.5, 13.5)) / world.daylight
    clear = np.maximum(0, np.cos(np.pi * np.clip(from_noon, -1, 1))) ** random.uniform(1, 1.6)
    passing = world.clouds * (1 - world.clouds) * world.noise(between(random, 0.3, 2))
    power = (
        clear * (world.daylight / 12) * np.clip(1 - 0.9 * world.clouds + 0.7 * passing, 0.03, 1.1)
    )
    return np.minimum(power, random.choice([9, 9, 0.7]))


def wind(world: World) -> Floats:
    random, hours = world.random, between(world.random, 10, 40)
    east, north = (world.noise(hours, between(random, 0.1, 1.5)) for _ in range(2))
    speed = np.hypot(east + random.uniform(0, 1), north) * random.uniform(3.5, 6)
    speed *= 1 + random.uniform(0, 0.15) * world.wave(random.uniform(0, 24))
    speed += between(random, 0.1, 0.8) * world.noise(0.4)
    power = np.clip((np.maximum(speed, 0) ** 2.3 - 10) / 280, 0, 1)
    return np.asarray(power * (world.noise(5) < random.uniform(1.8, 4)))


def net_load(world: World) -> Floats:
    random = world.random
    load = (grid, grid, office, home)[random.integers(4)](world)
    supply = (sun if random.random() < 0.8 else wind)(world)
    return np.asarray(load / load.mean() - between(random, 0.2, 5) * supply)


def signal(world: World) -> Floats:
    """A pressure, a level or a set point: it drifts, jumps or cycles, whatever the hour."""
    random, steps = world.random, np.arange(world.count)
    memory = between(random, 1, 2000)
    value = wander(random, world.count, memory, random.choice([0, between(random, 1, 10)]))
    if random.random() < 0.3:
        jumps = random.random(world.count) < 1 / between(random, 10, 500)
        value = value[np.maximum.accumulate(steps * jumps)]
    if random.random() < 0.3:
        cycle = np.sin(
            2 * np.pi * steps / between(random, 4, 100) + wander(random, world.count, 300)
        )
        value = 0.3 * value + (cycle if random.random() < 0.5 else np.sign(cycle))
    value += random.choice([0, 0, 1, 5]) * world.wave(random.uniform(0, 24))
    value += random.choice([0, 0, 0, 1]) * random.normal() * steps / world.day
    return np.asarray(value + between(random, 0.003, 1) * random.normal(size=world.count) + 10)


def clockwork(world: World) -> Floats:
    """Much the same every day, with independent noise."""
    random = world.random
    shape = (
        world.routine() if random.random() < 0.7 else 1 + 0.3 * world.wave(random.uniform(0, 24))
    )
    noise = between(random, 0.002, 0.2) * random.normal(size=world.count)
    return np.asarray(shape * np.exp(noise) if random.random() < 0.5 else shape + noise)


_KINDS = {
    grid: 30,
    office: 10,
    shifts: 12,
    home: 8,
    net_load: 12,
    sun: 4,
    wind: 9,
    appliance: 4,
    signal: 6,
    clockwork: 5,
}


def simulate(random: Generator) -> Piece:
    world = World(random, int(random.choice(_STEPS_IN_A_DAY, p=_CHANCES)), DAYS)
    shares = np.array(list(_KINDS.values()))
    kind = list(_KINDS)[random.choice(len(shares), p=shares / shares.sum())]
    told = world.holidays * float(random.random() < 0.7)
    return Piece(kind(world), world.day, world.first_weekday, told, world.temperature)
