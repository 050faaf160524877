"""A year at a mill: what truly happened, and how it reaches the store through seeded faults."""

import random
from datetime import UTC, datetime

from aggregate.store.live_channels import set_live_channels
from calc.core.instants import DAY, HOUR, MINUTE, instant
from calc.core.readings import Batch, Quality
from tests.support.mill import mill

START = instant(datetime(2025, 1, 1, tzinfo=UTC))
STEP = 30 * MINUTE
STEPS = 365 * DAY // STEP
MOST_WATER, MOST_GAS, MOST_METHANE = 80, 400, 70  # m3/h, m3/h and %
LIVE = ["water", "gas", "ch4", "gas_temperature", "gas_pressure", "exhaust"]


def plant_file():
    toml = mill(zone="UTC", start="2025-01-01")
    for name, most in (("water", MOST_WATER), ("gas", MOST_GAS)):
        declared = f'{name} = {{ unit = "m3/h", capacity = "{most} m3/h", range = [0, {most}] }}'
        toml = toml.replace(f'{name} = {{ unit = "m3/h" }}', declared)
    return toml.replace('exhaust = { unit = "degC" }', 'exhaust = { unit = "degC", hold = "1 h" }')


def truth(seed):
    """Each step's values. The mill stops now and then, which is when a held reading claims too much."""
    chance, rows, power, runs = random.Random(seed), [], 1_000_000, True
    for step in range(STEPS + 1):
        runs ^= chance.random() < (0.01 if runs else 0.05)
        power += chance.randrange(90)
        row = {
            "water": runs * chance.uniform(40, MOST_WATER),
            "gas": runs * chance.uniform(200, MOST_GAS),
            "ch4": chance.uniform(50, MOST_METHANE),
            "gas_temperature": chance.uniform(30, 40),
            "gas_pressure": chance.uniform(20, 50),
            "exhaust": chance.uniform(600, 900) if runs else 40,
            "power": power,
        }
        if step % 144 == 0:
            row |= {"cod_in": chance.uniform(14_000, 16_000), "cod_out": chance.uniform(1000, 1500)}
        rows.append(row)
    return rows


class Box:
    """Takes the truth to a RunningPlant step by step, and notes the hours in which a reading is held."""

    def __init__(self, plant, rows, seed):
        self.plant, self.true_time = plant, START
        self.held, self.displaced = set(), set()  # hours, by their start
        self.sent = 0
        self._rows, self._chance, self._step = rows, random.Random(seed), 0
        self._waiting, self._late = [], []

    def run(self, faults=()):
        """One fault in each fortnight."""
        set_live_channels(self.plant.ledger.store, LIVE, at=START)
        for number in range(26 if faults else 0):
            self._go_on(number * 14 * DAY // STEP + self._chance.randrange(24, 100) - self._step)
            self._commit()
            faults[number % len(faults)](self, self._chance.randrange(2, 30))
            if number % 9 == 8:
                self.plant.ledger.hourly.refresh()
                self.plant.ledger.store.archive(at_least=1)
        self._go_on(len(self._rows) - self._step)
        self._waiting += self._late
        self._commit()

    def _take(self, steps, shift=0):
        """The readings of the next steps. The laboratory's samples reach the store whatever happens."""
        readings = []
        for row in self._rows[self._step : self._step + steps]:
            self.true_time = START + self._step * STEP
            self._step += 1
            for name, value in row.items():
                if name.startswith("cod"):
                    self._late.append((name, self.true_time, value))
                else:
                    readings.append((name, self.true_time + shift, value))
        return readings

    def _go_on(self, steps):
        self._waiting += self._take(steps)

    def _commit(self, shift=0):
        self.plant.now, batch = self.true_time + shift, Batch("plc")
        for name, time, value in self._waiting:
            batch.add(name, time, value, Quality.NO_VALUE if value is None else Quality.GOOD)
        self.plant.ledger.store.commit([batch])
        self.sent += len(batch)
        self._waiting = []

    def _hold(self):
        """The last reading stands for an hour, where the next would have come after a step."""
        self.held.add((self.true_time + STEP) // HOUR * HOUR)

    def silence(self, steps):
        self._hold()
        lost = self._chance.sample([*LIVE, "power"], 3)
        self._waiting += [each for each in self._take(steps) if each[0] not in lost]

    def power_cut(self, steps):
        self._take(steps)
        self.plant.now = self.true_time
        self.plant.reopen()
        set_live_channels(self.plant.ledger.store, LIVE, at=self.true_time)

    def repeats(self, steps):
        readings = self._take(steps)
        self._waiting += readings * 2
        self._late += readings

    def reordering(self, steps):
        readings = self._take(steps)
        self._chance.shuffle(readings)
        self._waiting += readings[::2]
        self._late += readings[1::2]

    def glitches(self, steps):
        for name, time, value in self._take(steps):
            wild = {"power": [0, 4e9, value - 5000], "water": [65535, -1], "gas": [3e38]}.get(name, [])
            glitch = self._chance.random() < 0.2
            self._waiting.append((name, time, self._chance.choice([None, *wild]) if glitch else value))

    def counter_reset(self, steps):
        before = self._rows[self._step + steps]["power"]
        for row in self._rows[self._step + steps :]:
            row["power"] -= before

    def _wrong_clock(self, steps, shift):
        self._hold()
        for _ in range(min(steps, 3)):
            self._waiting += self._take(1, shift)
            self._commit(shift)
        self._go_on(1)
        self._commit()

    def clock_in_1970(self, steps):
        self._wrong_clock(steps, -self.true_time)

    def clock_behind(self, steps):
        self._wrong_clock(steps, -self._chance.randrange(4 * HOUR, 3 * DAY))

    def clock_ahead(self, steps):
        shift = self._chance.choice([self._chance.randrange(DAY, 3 * DAY), 3650 * DAY])
        landing = (self.true_time + shift) // HOUR * HOUR
        self.displaced |= set(range(landing, landing + 6 * HOUR, HOUR))
        self._wrong_clock(steps, shift)
