"""AMS-III.F from tickets and samples to ER."""

import math
from statistics import stdev

import pytest
from pytest import approx

from config.example_files import template
from tests.support.plants import RunningPlant

T_11 = 1.795885  # Student's t, two-sided at 90 %, for twelve samples
FOOD, GARDEN = (0.15, 0.40), (0.20, 0.17)  # DOC and k


def decomposed(tonnes, waste, age=0):
    """Tonnes of methane, before the site's own factors."""
    carbon, rate = waste
    return 16 / 12 * 0.5 * 0.5 * tonnes * carbon * math.exp(-rate * age) * (1 - math.exp(-rate))


def monthly(*values, year=2025, day=10):
    """Twelve readings, which go round the values."""
    return [(f"{year}-{month + 1:02}-{day}", values[month % len(values)]) for month in range(12)]


def findings_of(totals):
    """These tests' samples repeat, to keep their arithmetic plain, and their plants list no instruments."""
    return [each for each in totals["findings"] if each["code"] not in ("samples-repeated", "no-instrument")]


def counter(amount):
    return {"2025-01-01": 0, "2026-01-01": amount}


@pytest.fixture
def start(tmp_path):
    plants = []

    def started(toml, **readings):
        plants.append(running := RunningPlant(tmp_path, toml))
        for channel, values in readings.items():
            running.add(channel, values)
        return running

    yield started
    for each in plants:
        each.close()


def yard(version=9, *, method="", project="", composition='food = "food"'):
    return f"""
        [plant]
        name = "Yard"
        timezone = "UTC"
        start = 2025-01-01
        [channels]
        tickets = {{ unit = "t", kind = "batch" }}
        turned = {{ unit = "t", kind = "batch" }}
        food = {{ unit = "%", kind = "sample", range = [0, 100] }}
        garden = {{ unit = "%", kind = "sample", range = [0, 100] }}
        oxygen = {{ unit = "%", kind = "sample", range = [0, 25] }}
        sensor = {{ unit = "%", range = [0, 25] }}
        cycles = {{ unit = "kg/t", kind = "sample" }}
        [methodology]
        name = "AMS-III.F"
        version = {version}
        site = {{ type = "unmanaged_deep", climate = "tropical_wet" }}
        baseline.waste = [{{ amount = "tickets", composition = {{ {composition} }} }}]
        {method}
        [methodology.project]
        {project}
    """


USUAL = {"tickets": monthly(100), "food": monthly(60)}
DUMP = 0.9 * 0.8 * 21  # phi, MCF and GWP in v09
BASELINE = DUMP * decomposed(720, FOOD)
COMPOSTING = 1200 * 0.004 * 21
BOTH = 'food = "food", garden = "garden"'

EXTRA_CHANNELS = """[channels]
rejects = { unit = "t", kind = "batch" }
manure = { unit = "t", kind = "batch" }
manure_solids = { unit = "%", kind = "sample", range = [0, 100] }
effluent = { unit = "m3", kind = "counter" }
effluent_cod = { unit = "mg/L", kind = "sample" }
"""


def with_every_table(example):
    """The example, with the tables that it shows in comments switched on."""
    lines, inside = [], False
    for line in example.splitlines():
        inside = line.startswith("# [[") or (inside and line.startswith("# "))
        lines.append(line.removeprefix("# ") if inside or line.startswith(("# leak", "# regul")) else line)
    return "\n".join(lines)


def test_v09_from_tickets_and_samples_to_the_reduction(start):
    plant = start(
        with_every_table(template("AMS-III.F", 9)).replace("[channels]\n", EXTRA_CHANNELS),
        market_waste=[ticket for day in range(10, 29) for ticket in monthly(50, day=day)],
        food_share=monthly(68, 72),
        garden_share=monthly(14, 16),
        sawdust=monthly(20),
        manure=monthly(100),
        manure_solids=monthly(8),
        effluent=counter(3000),
        effluent_cod=monthly(40_000),
        oxygen=monthly(12, 13),
        compost=monthly(40),
        rejects=monthly(30),
        runoff=counter(900),
        runoff_cod=monthly(2900, 3100),
        grid_import=counter(50_000),
        diesel=monthly(500),
    )
    waste = 19 * 12 * 50
    baseline = {
        "BE_CH4_SWDS": DUMP * (decomposed(waste * 0.70, FOOD) + decomposed(waste * 0.15, GARDEN)),
        "BE_ww": 3000 * 0.04 * 0.85 * 0.8 * 0.25 * 0.89 * 21,
        "BE_CH4_manure": 21 * 0.00067 * 0.94 * 0.79 * 0.29 * 1_200_000 * 0.08,
        "BE_regulatory": -5 * 21,
    }
    project = {
        "PE_transp": (waste / 6 * 10 * 0.9 + 480 / 10 * 60 * 1.1) / 1000,
        "PE_power": 50 * 0.65 * 1.1 + 6 * 0.84 * 43.3 * 0.0748,
        "PE_comp": (waste + 240 + 1200 + 3000) * 0.5 * 0.004 * 21,
        "PE_runoff": 900 * 0.003 * 0.25 * 0.2 * 1.12 * 21,
        "PE_res_waste": 0.9 * 0.8 * 21 * decomposed(360, GARDEN),
    }
    totals = plant.totals("2025")
    (year,) = totals["years"]
    assert year["terms"] == approx(baseline | project | {"LE_equipment": 100})
    assert year["ER"] == approx(sum(baseline.values()) - sum(project.values()) - 100)
    assert sum(month["ER"] for month in year["months"]) == approx(year["ER"])
    assert (year["binding"], year["provisional"], findings_of(totals)) == (None, False, [])


def test_v12_from_tickets_and_samples_to_the_reduction(start):
    channels = EXTRA_CHANNELS.partition("effluent =")[0] + 'fibre = { unit = "t", kind = "batch" }\n'
    plant = start(
        with_every_table(template("AMS-III.F", 12)).replace("[channels]\n", channels),
        bunches=[ticket for day in range(10, 29) for ticket in monthly(50, day=day)],
        effluent=counter(30_000),
        effluent_cod=monthly(49_000, 51_000),
        manure=monthly(100),
        manure_solids=monthly(8),
        fibre=monthly(20),
        rejects=monthly(30),
        grid_import=counter(100_000),
    )
    bunches = 19 * 12 * 50
    solids = bunches + 1200 + 240
    be = 25 * (
        0.85 * 0.9 * 0.8 * decomposed(bunches, GARDEN)
        + 30_000 * 0.05 * 0.85 * 0.8 * 0.25 * 0.89
        + 0.00067 * 0.94 * 0.79 * 0.29 * 1_200_000 * 0.08
        - 5
    )
    runoff = 30_000 * 0.05 * 0.02 * 0.25 * 0.8 * 1.12 * 25
    pe = 100 * 0.6 * 1.1 + solids * (0.0207 + 0.002 * 25 + 0.0002 * 298) + runoff
    le = 0.9 * 0.8 * 25 * decomposed(360, GARDEN) + 100
    year = plant.year("2025")
    assert [year[key] for key in ("BE", "PE", "LE", "ER")] == approx([be, pe, le, be - pe - le])
    assert not year["provisional"]


def test_earlier_waste_decays_with_the_composition_of_its_own_year(start):
    plant = start(
        yard(), tickets=monthly(100) + monthly(50, year=2026), food=monthly(60) + monthly(30, year=2026)
    )
    assert plant.year("2026")["BE"] == approx(DUMP * (decomposed(720, FOOD, age=1) + decomposed(180, FOOD)))


def test_two_monitoring_periods_add_up_to_their_year(start):
    plant = start(yard(), **USUAL)
    halves = (
        plant.year(first="2025-01-01", last="2025-06-30"),
        plant.year(first="2025-07-01", last="2025-12-31"),
    )
    assert sum(half["ER"] for half in halves) == approx(BASELINE - COMPOSTING)


def test_a_composition_that_misses_its_precision_counts_at_its_lower_limit(start):
    plant = start(yard(composition=BOTH), tickets=monthly(100), food=monthly(50, 90), garden=monthly(50, 10))
    margin = T_11 * stdev([0.5, 0.9] * 6) / math.sqrt(12)
    low = decomposed(1200 * (0.7 - margin), FOOD) + decomposed(1200 * (0.3 - margin), GARDEN)
    assert plant.year("2025")["BE"] == approx(DUMP * low)
    assert not plant.findings("impossible-input", "2025")  # though the upper limits pass 100 %


def test_a_year_with_no_composition_has_no_figure_and_its_waste_never_earns(start):
    plant = start(yard(), tickets=monthly(100) + monthly(100, year=2026), food=monthly(60, year=2026))
    assert plant.year("2025")["ER"] is None
    assert [each["subject"] for each in plant.findings("no-data", "2025")] == ["food"]
    assert plant.year("2026")["BE"] == approx(BASELINE)
    (finding,) = plant.findings("waste-not-counted", "2026")
    assert (finding["subject"], finding["evidence"]["waste_t"]) == ("tickets", 1200)


def test_composition_is_wanted_three_times_a_quarter(start):
    plant = start(yard(), tickets=monthly(100), food=monthly(60)[:-1])
    (finding,) = plant.findings("sampling-too-rare", "2025")
    assert (finding["subject"], finding["evidence"]["n"]) == ("food", 2)


def test_a_fixed_composition_makes_the_year_provisional(start):
    plant = start(yard(composition="food = 0.6"), tickets=monthly(100))
    assert plant.year("2025")["provisional"]
    assert [each["subject"] for each in plant.findings("fixed-value", "2025")] == ["composition.food"]


def test_shares_that_pass_the_whole_are_named_and_earn_nothing(start):
    plant = start(yard(composition=BOTH), **USUAL, garden=monthly(55))
    year = plant.year("2025")
    assert (year["BE"], year["ER"], year["provisional"]) == (0, approx(-COMPOSTING), True)
    (finding,) = plant.findings("impossible-input", "2025")
    assert (finding["subject"], finding["evidence"]["shares"]) == ("food, garden", approx(1.15))


def test_shares_that_pass_the_whole_by_rounding_are_scaled_down(start):
    plant = start(yard(composition=BOTH), **USUAL, garden=monthly(40.5))
    assert plant.year("2025")["BE"] == approx((BASELINE + DUMP * decomposed(1200 * 0.405, GARDEN)) / 1.005)


def test_a_sample_above_100_percent_is_bad_and_does_not_lift_the_mean(start):
    plant = start(yard(), tickets=monthly(100), food=[*monthly(60), ("2025-05-20", 101)])
    assert plant.year("2025")["BE"] == approx(BASELINE)
    assert [row["value"] for row in plant.readings("food") if row["quality"] != "good"] == [101]


def test_tickets_below_zero_are_named_and_make_no_emission_a_credit(start):
    plant = start(yard(project='substrates = [{ amount = "turned" }]'), **USUAL, turned=monthly(-500))
    assert plant.year("2025")["ER"] == approx(BASELINE - COMPOSTING)
    assert [each["subject"] for each in plant.findings("impossible-input", "2025")] == ["turned"]


@pytest.mark.parametrize(
    ("samples", "months_at_default"),
    [
        (monthly(8.1), 0),
        (monthly(12, 13)[:4], 0),
        (monthly(8), 12),
        (monthly(9, 20), 12),  # above 8 %, but not at 90/10
        ([*monthly(10)[:11], ("2025-12-10", 7)], 12),
        ([*monthly(10), ("2025-11-11", 8)], 12),  # the means of the month and of the year are above 8 %
        (monthly(15)[:1], 12),
        ([], 12),
    ],
)
def test_the_factor_is_zero_only_where_samples_show_oxygen_above_8_percent(start, samples, months_at_default):
    plant = start(yard(project='aerated = [{ oxygen = "oxygen" }]'), **USUAL, oxygen=samples)
    totals = plant.totals("2025")
    assert totals["total"]["ER"] == approx(BASELINE - COMPOSTING * months_at_default / 12)
    named = [each["subject"] for each in totals["findings"] if each["code"] == "oxygen-not-shown"]
    assert named == (["oxygen"] if months_at_default else [])
    assert not totals["total"]["provisional"]
    lost = [(each["cause"], each["subject"], each["tonnes"]) for each in totals["total"]["lost"]]
    assert lost == ([("oxygen-not-shown", "oxygen", approx(COMPOSTING))] if months_at_default else [])


def test_an_online_sensor_counts_for_the_time_that_it_covers_until_it_dips(start):
    plant = start(yard(project='aerated = [{ oxygen = "sensor" }]'), **USUAL)
    plant.add("sensor", {"2025-04-01": None})
    plant.steady("2025-01-01", "2025-04-01", sensor=15)
    assert plant.year("2025")["PE"] == approx(COMPOSTING * 9 / 12)
    plant.steady("2025-04-02 10:00", "2025-04-02 11:00", sensor=7)
    assert plant.year("2025")["PE"] == approx(COMPOSTING)


def test_a_low_hour_ends_the_zero_factor_for_its_own_year_only(start):
    plant = start(
        yard(project='aerated = [{ oxygen = "sensor" }]'),
        tickets=monthly(100, year=2026),
        food=monthly(60, year=2026),
        sensor={"2025-06-01": 7, "2026-02-01": None},
    )
    plant.steady("2026-01-01", "2026-02-01", sensor=15)
    assert plant.year("2026")["PE"] == approx(COMPOSTING * 11 / 12)


def test_a_silent_sensor_costs_the_zero_factor_and_leaves_the_year_its_figure(start):
    plant = start(yard(project='aerated = [{ oxygen = "sensor" }]'), **USUAL)
    year, (finding,) = plant.year("2025"), plant.findings("no-data", "2025")
    assert (year["ER"], year["provisional"]) == (approx(BASELINE - COMPOSTING), False)
    assert (finding["subject"], finding["severity"]) == ("sensor", "warning")
    assert "the option that rests on it is not taken" in finding["message"]


@pytest.mark.parametrize(
    ("turned", "at_default", "named"), [(300, 900, []), (1200, 0, []), (1201, 1200, ["turned"])]
)
def test_a_weighed_portion_cannot_be_more_than_was_composted(start, turned, at_default, named):
    project = 'aerated = [{ oxygen = "oxygen", amount = "turned" }]'
    plant = start(yard(project=project), **USUAL, oxygen=monthly(12), turned={"2025-12-01": turned})
    assert plant.year("2025")["PE"] == approx(at_default * 0.004 * 21)
    assert [each["subject"] for each in plant.findings("impossible-input", "2025")] == named


def test_an_existing_facility_earns_nothing_in_a_year_below_its_usual_throughput(start):
    toml = yard(method='existing_throughput = "900 t/yr"')
    plant = start(
        toml, tickets=monthly(100) + monthly(70, year=2026), food=monthly(60) + monthly(60, year=2026)
    )
    totals = plant.totals(first="2025-01-01", last="2026-12-31")
    assert [year["ER"] for year in totals["years"]] == approx([(BASELINE - COMPOSTING) / 4, 0])
    assert [(x["code"], x["evidence"]["year"]) for x in findings_of(totals)] == [
        ("no-added-throughput", 2026)
    ]


def test_the_claim_stops_at_the_small_scale_limit(start):
    plant = start(yard(), tickets=monthly(100_000), food=monthly(60))
    assert plant.year("2025")["ER"] == approx(60_000)
    assert plant.findings("small-scale-limit", "2025")


@pytest.mark.parametrize(
    ("cycles", "factor", "codes"),
    [
        (monthly(0.5)[:3], 0.0005, []),
        (monthly(0.5)[:2], 0.002, ["sampling-too-rare"]),
        (monthly(5)[:2], 0.005, ["sampling-too-rare"]),
        ([], 0.002, ["no-data", "sampling-too-rare"]),
        (monthly(-1)[:3], 0.002, ["no-data", "impossible-input", "sampling-too-rare"]),
    ],
)
def test_v12_takes_a_lower_measured_factor_only_from_three_sound_cycles(start, cycles, factor, codes):
    totals = start(yard(12, project='ch4_factor = "cycles"'), **USUAL, cycles=cycles).totals("2025")
    assert totals["years"][0]["terms"]["PE_CH4"] == approx(1200 * factor * 25)
    assert [each["code"] for each in findings_of(totals)] == codes
