import csv
import json

import pytest
from pytest import approx

from calc.core.errors import BadInput
from config.investment_file import example_investment
from gasledger.cli.invest import invest
from gasledger.cli.printing import Format


@pytest.fixture
def run(tmp_path, capsys):
    """The command's output for the example, with some text replaced."""

    def runner(format=Format.JSON, changes=()):
        text = example_investment()
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new, 1)
        (path := tmp_path / "invest.toml").write_text(text)
        invest(path, format=format)
        output = capsys.readouterr().out
        return json.loads(output) if format == Format.JSON else output

    return runner


def annuity(rate, years):
    return (1 - (1 + rate) ** -years) / rate


def power_npv(rate):
    net = 430_000 + 70_000 - 55_000 - 130_000 - 15_000 - 4_000 - 20_000
    return -2_400_000 - 500_000 / (1 + rate) + net * annuity(rate, 15) + 150_000 / (1 + rate) ** 15


def test_the_example_is_printed_as_it_ships(capsys):
    invest(example=True)
    assert capsys.readouterr().out == example_investment()


def test_the_example_gives_its_closed_forms(run):
    result = run()
    lagoon, _, power, landfill, composting = result["alternatives"]
    assert (lagoon["irr"], lagoon["npv"]) == (None, approx(-33_000 * annuity(0.12, 15)))
    assert power["npv"] == approx(power_npv(0.12))
    assert power_npv(power["irr"]) == approx(0, abs=1e-3)
    credited = result["project"]["with_carbon"]["irr"]
    assert power_npv(credited) + 245_000 * annuity(credited, 10) == approx(0, abs=1e-3)
    assert (landfill["ruled_out"], composting["ruled_out"]) == ("law", "barrier")
    assert (result["baseline"], result["conclusive"], result["applies"]) == ("lagoon", True, True)


def test_an_equity_irr_takes_the_loan_into_account(run):
    power = run(changes={'irr = "project"': 'irr = "equity"'})["alternatives"][2]
    borrowed = 0.6 * (2_400_000 + 500_000 / 1.12)
    assert power["npv"] == approx(power_npv(0.12) + borrowed * (1 - annuity(0.12, 8) / annuity(0.09, 8)))


def test_the_table_shows_both_irrs_and_the_verdict(run):
    table, project = run(Format.TABLE), run()["project"]
    for case in ("without_carbon", "with_carbon"):
        assert f"{project[case]['irr'] * 100:.2f} %" in table
    assert "law: Landfills may not take liquid waste" in table
    assert "Baseline: lagoon, first in every case. AM0013 applies." in table


def test_the_table_owns_up_to_several_rates(run):
    table = run(Format.TABLE, {"other_costs = 20_000": f"other_costs = {[0] * 14 + [900_000]}"})
    assert ["power", "several"] in [line.split()[:2] for line in table.splitlines()]
    assert "its NPV is zero at several rates" in table


def test_an_unlawful_lagoon_ends_the_methodology(run):
    table = run(Format.TABLE, {"open_lagoon = true": 'open_lagoon = true\nagainst_law = "Banned"'})
    assert "Baseline: power, first in every case. AM0013 does not apply." in table


def test_csv_has_a_row_for_each_case_and_alternative(run):
    rows = {
        (x["case"], x["change"], x["alternative"]): x for x in csv.DictReader(run(Format.CSV).splitlines())
    }
    varied = rows["electricity_sales", "0.1", "power"]
    assert float(varied["npv"]) == approx(power_npv(0.12) + 43_000 * annuity(0.12, 15))
    assert rows["base", "0.0", "lagoon"]["baseline"] == "True"
    assert float(rows["with_carbon", "", "power"]["npv"]) == approx(
        power_npv(0.12) + 245_000 * annuity(0.12, 10)
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("labour = 12_000", "", "alternatives.lagoon.labour: AM0013 wants each of these stated"),
        ("labour = 12_000", "labor = 12_000", "Did you mean 'labour'"),
        ("labour = 12_000", "labour = -12_000", "lagoon.labour: -12000 is no amount"),
        ("labour = 12_000", "labour = nan", "lagoon.labour: nan is no amount"),
        ("labour = 12_000", "labour = [1, 2]", "lagoon.labour: give one value, or one for each of the 15"),
        ('emissions = "36000 t/yr"', "", "lagoon.emissions: they decide"),
        ("open_lagoon = true", "", "alternatives: list the existing lagoon"),
        ('"12 %"', "12", "discount_rate: 12 is above 1"),
        ('["10 %"]', "[]", "variations: AM0013 demands"),
        ('project = "power"', 'project = "powr"', "Did you mean 'power'"),
        ('project = "power"', 'project = "composting"', "alternatives.composting: this is the project"),
        ("years = 8", "years = 15", "power.loan.years: it must be repaid by year 15"),
        ("years = 10", "years = 21", "carbon.years: the analysis covers 15 years"),
        ("[carbon]", "[carbon", "not valid TOML"),
    ],
)
def test_bad_input_names_its_key_and_cure(run, old, new, message):
    with pytest.raises(BadInput, match=message):
        run(changes={old: new})


def test_it_needs_a_file_that_exists(tmp_path):
    with pytest.raises(BadInput, match="give either a FILE"):
        invest()
    with pytest.raises(BadInput, match="the file cannot be read"):
        invest(tmp_path / "absent.toml")
