"""What `check` says of an AMS-III.H plant file: refusals, conditions and duties."""

import pytest

from calc.core.errors import BadInput
from tests.support.environment import ROOT
from tests.support.plants import estimate, load_text
from tests.support.wastewater_designs import DOMESTIC, LAGOON, REACTOR, RIVER, plant_file

RESCALED = '{ system = "composting", dry_amount = "9 t/yr", generation_ratio = 0.4 }'
DIGESTER = '{ system = "anaerobic_sludge_digester", recovery = true, dry_amount = "9 t/yr" }'


def lagoon(keys):
    return f"wastewater = [{LAGOON.removesuffix(' }')}, {keys} }}]"


def sludge(keys):
    return {"project": f'sludge = [{{ system = "composting", {keys} }}]', "method": DOMESTIC}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"baseline": f"wastewater = [{LAGOON.replace('0.8', '80')}]"},
            "wastewater[1].removal: 80 is above 1",
        ),
        ({"baseline": f"wastewater = [{LAGOON}, {LAGOON}]"}, "wastewater[2].cod_in: with the systems before"),
        ({"baseline": f"wastewater = [{LAGOON.replace('mg/L', 'kg')}]"}, "cod_in: '10000 kg' does not fit"),
        ({"baseline": lagoon("campaign_removal = 0.7")}, "campaign_removal: this needs parameters_from"),
        ({"baseline": lagoon('volume = "9 m3"')}, "depth: give either this, or both"),
        ({"baseline": f"discharge = {{ {RIVER} }}"}, "discharge.cod: with no baseline treatment"),
        ({"baseline": 'electricity = [{ rated_capacity = "9 kW" }]'}, "rated_capacity: this overstates"),
        ({"baseline": 'electricity = [{ consumed = "gas" }]'}, "consumed: a baseline cannot be metered"),
        ({"baseline": 'electricity = [{ consumed = "2 kWh/m3" }]'}, "flow: `consumed` is for each cubic"),
        ({"baseline": 'electricity = [{ consumed = "2 kWh" }]'}, "consumed: '2 kWh' does not fit"),
        ({"baseline": 'fuel = [{ consumed = "-2 t/yr", fuel = "diesel" }]'}, "'-2 t/yr' is below zero"),
        ({"baseline": f"sludge = [{RESCALED}]", "method": DOMESTIC}, "generation_ratio: eq. 5 needs the COD"),
        (
            {
                "baseline": f"sludge = [{RESCALED}, {RESCALED}]",
                "project": f"wastewater = [{REACTOR}]",
                "method": DOMESTIC,
            },
            "project.sludge_generated: eq. 5 shares",
        ),
        ({"project": f"sludge = [{DIGESTER}]"}, "methodology.sludge_origin: the carbon in sludge"),
        (sludge('wet_amount = "9 t/yr"'), "moisture: name the samples"),
        (sludge('wet_amount = "9 t/yr", moisture = 96'), "moisture: 96 is above 1"),
        (sludge('wet_amount = "9 m3/yr", moisture = 0.9'), "density: 9 m3/yr is a volume"),
        (sludge('dry_amount = "9 t/yr", moisture = 0.9'), "moisture: `dry_amount` is the dry matter already"),
        (sludge('dry_amount = "9 t/yr", recovery = true'), "recovery: composting recovers no biogas"),
        ({"project": 'final_sludge = [{ disposal = "stockpile" }]'}, "wet_amount: name the channel"),
        ({"method": 'equivalent = ["discharge"]'}, "equivalent: para 36 allows this only"),
        ({"method": "defaults = { UF_BL = 89 }"}, "defaults.UF_BL: 89 is above 1"),
        ({"method": "defaults = { B_o = 0.35 }"}, "defaults.B_o: a tonne of COD yields 0.25 t"),
        (
            {"project": 'fuel = [{ consumed = "9 m3/yr", fuel = "diesel", density = "0 kg/L" }]'},
            "density: this must be above zero",
        ),
        ({"method": 'leakage = "-5 t/yr"'}, "leakage: '-5 t/yr' is below zero"),
        (
            {"project": 'discharge = { pathway = "land_application", flow = "9 m3/yr", cod = "9 mg/L" }'},
            "discharge.pathway: AMS-III.H v16 has no 'land_application'",
        ),
    ],
)
def test_a_bad_table_is_refused_by_its_key(tmp_path, tables, message):
    with pytest.raises(BadInput) as refusal:
        load_text(tmp_path, plant_file(**tables))
    assert message in str(refusal.value)


def states(folder, toml, paragraph, words=""):
    conditions = load_text(folder, toml).account().conditions()
    return [each.state for each in conditions if each.paragraph == paragraph and words in each.text]


@pytest.mark.parametrize(
    ("baseline", "paragraph", "words", "state"),
    [
        (lagoon('depth = "2.1 m"'), "para 2(a)", "deep", "met"),
        (lagoon('depth = "2 m"'), "para 2(a)", "deep", "not met"),
        (lagoon('volume = "3000 m3", area = "1000 m2"'), "para 2(a)", "deep: 3 m", "met"),
        (lagoon("aerated = true"), "para 2(a)", "deep", "by document"),
        (lagoon("aerated = true"), "para 2(a)", "aerated", "not met"),
        (lagoon('desludging_interval = "30 d"'), "para 2(c)", "", "met"),
        (lagoon('desludging_interval = "29 d"'), "para 2(c)", "", "not met"),
        (f'warmest_month = "15 degC"\nwastewater = [{LAGOON}]', "para 2(b)", "", "not met"),
        (f'warmest_month = "15.1 degC"\nwastewater = [{LAGOON}]', "para 2(b)", "", "met"),
        ('measured_for = "364 d"', "para 26", "", "not met"),
        ('parameters_from = "campaign"\nmeasured_for = "10 d"', "para 27(b)", "10 days", "met"),
        ('parameters_from = "campaign"\nmeasured_for = "9 d"', "para 27(b)", "10 days", "not met"),
        ('parameters_from = "comparable_plant"', "para 28(2)(a)", "", "by document"),
        (f"wastewater = [{LAGOON}]", "table III.H.2", "COD is measured: it is fixed", "not met"),
        (f"wastewater = [{LAGOON.replace('100000', '9000000')}]", "para 14", "", "not met"),
        ("", "table III.H.2", "spread on soil", "by document"),
        ("", "para 38", "scrapping", "by document"),
    ],
)
def test_a_condition_is_judged_at_its_limit(tmp_path, baseline, paragraph, words, state):
    assert states(tmp_path, plant_file(baseline), paragraph, words) == [state]


@pytest.mark.parametrize(("case", "state"), {"b": "met", "c": "not met", "d": "not met"}.items())
def test_the_case_must_fit_the_tables(tmp_path, case, state):
    toml = plant_file("", f"sludge = [{DIGESTER}]", DOMESTIC, case)
    assert states(tmp_path, toml, f"para 1({case})") == [state]


@pytest.mark.parametrize("version", [16, 19])
def test_the_example_meets_its_conditions_and_earns_something(tmp_path, version):
    toml = (ROOT / f"config/examples/ams-iii-h-v{version}.toml").read_text()
    assert {each.state for each in load_text(tmp_path, toml).account().conditions()} == {"met", "by document"}
    table = estimate(tmp_path, toml)
    assert table["findings"] == []
    assert all(year["ER"] > 0 for year in table["years"])
