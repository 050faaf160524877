"""A term's role is data. Here is a new methodology, for manure, in which every name misleads."""

from dataclasses import replace

import pytest

from calc.accounting.yearly_figures import Statement
from calc.core.errors import BadInput
from calc.engine.inputs import Mass
from calc.engine.terms import YEARS, Equation, Number, Parameter, doubt, lower_of
from calc.methodologies import METHODOLOGIES
from calc.methodologies.base import Methodology, Model
from calc.methodologies.cap import capped
from calc.methodologies.roles import with_roles
from calc.tools.gwp import warming_potential
from tests.support.example_plants import example_text
from tests.support.plants import load_text

B_O = Parameter("B_o", 0.29, "m3/kg", "the test")
ZERO = Number(0)
PLANT = """
[plant]
name = "Farm"
timezone = "UTC"
start = 2025-01-01
programme = "Gold Standard"
[channels]
manure = { unit = "t", kind = "batch" }
[methodology]
name = "Manure"
version = 1
solids = "manure"
defaults = { B_o = "0.45 m3/kg" }
"""


def yearly(name, low, best, high):
    return Equation(name, "t", "the test", doubt(low, best, high) * YEARS)


class Misnamed(Methodology):
    GWP_CH4 = replace(warming_potential("CH4", 25, "the test"), name="like_N2O")
    DEFAULTS = (B_O,)

    solids: Mass

    def model(self, data):
        methane = data(self.solids) * self.default(B_O) * Parameter("GWP_density", 0.5, "kg/m3", "the test")
        peat = Equation("PEAT", "t", "the test", methane * self.methane_gwp * doubt(0.8, 1, 1.2))
        belts, lorries = yearly("BELTS", 10, 20, 30), yearly("lorries.missing", 1, 2, 3)
        no_cap = lower_of(yearly("MD", 9000, 9000, 9000), peat.named("BE-PE"))
        arms = {"BE-PE": Equation("MD", "t", "the test", no_cap - belts - lorries)}
        arms["MD"] = yearly("BE-PE", 400, 400, 400)
        terms = with_roles(baseline=[peat], project=[belts], leakage=[lorries])
        return Model(peat, belts, lorries, ZERO, capped(arms, by="MD", remedy="Burn more."), terms)

    def conditions(self, data):
        return []


@pytest.fixture
def farm(open_plant, monkeypatch):
    """100 t × 0.45 m3/kg × 0.5 kg/m3 × 25 = 562.5 t, and 450 t at the low bound."""
    monkeypatch.setitem(METHODOLOGIES, "Manure", {1: f"{__name__}:Misnamed"})
    plant = open_plant(PLANT)
    plant.add("manure", {"2025-03-01": 100})
    return plant


def test_a_term_is_shown_at_the_bound_of_its_role(farm):
    expected = {"PEAT": 450, "BELTS": 30, "lorries.missing": 3}
    assert farm.year("2025")["terms"] == pytest.approx(expected)
    trees = {name: farm.ledger.explain({"period": "2025"}, name)["tree"] for name in expected}
    assert {name: tree["value"] for name, tree in trees.items()} == pytest.approx(expected)
    assert trees["lorries.missing"]["notes"] == []


def test_the_cap_and_its_arms_are_known_whatever_they_are_called(farm):
    year = farm.year("2025")
    assert (year["binding"], year["ER"]) == ("MD", pytest.approx(400))
    (loss,) = year["lost"]
    assert (loss["cause"], loss["action"]) == ("cap", "Burn more.")
    assert loss["tonnes"] == pytest.approx(450 - 30 - 3 - 400)


def test_a_warming_potential_is_checked_as_that_of_its_gas(farm):
    (finding,) = farm.findings("gwp-mismatch", "2025")
    assert (finding["subject"], finding["evidence"]["expected"]) == ("like_N2O", 28)


@pytest.mark.parametrize("names", [("PE", "other"), ("twice", "twice")])
def test_two_figures_with_one_name_are_refused(names):
    first, second = (yearly(name, 1, 2, 3) for name in names)
    terms = with_roles(baseline=[first], project=[second], leakage=[])
    with pytest.raises(ValueError, match="have one name"):
        Statement(Model(first, second, ZERO, ZERO, first - second, terms))


def test_a_term_with_no_known_role_is_refused():
    term = yearly("PE_other", 1, 2, 3)
    with pytest.raises(KeyError):
        Statement(Model(ZERO, term, ZERO, ZERO, ZERO - term, {term: None}))


@pytest.mark.parametrize(
    "example", ["am0013-v04", "ams-iii-f-v09", "ams-iii-f-v12", "ams-iii-h-v16", "ams-iii-h-v19"]
)
def test_no_more_methane_comes_from_cod_than_it_can_yield(tmp_path, example):
    def with_b_o(value):
        return example_text(example).replace("[methodology]\n", f"[methodology]\ndefaults.B_o = {value}\n")

    assert load_text(tmp_path, with_b_o(0.25)).plant.methodology.defaults == {"B_o": 0.25}
    refusal = "methodology.defaults.B_o: a tonne of COD yields 0.25 t of methane at most: give it by mass"
    with pytest.raises(BadInput, match=refusal):
        load_text(tmp_path, with_b_o(0.26))
