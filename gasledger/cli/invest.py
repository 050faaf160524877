"""The command for AM0013's investment analysis."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from calc.core.errors import BadInput
from gasledger.cli.options import FormatOption
from gasledger.cli.printing import Format, print_findings, print_json, print_rows
from gasledger.ledger.interface import Row
from gasledger.runtime.safe_text import Shown, printable

_CSV_COLUMNS = ("case", "change", "alternative", "irr", "npv", "ranked_by", "best", "ruled_out", "baseline")


def invest(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="The alternatives, in TOML.", show_default=False)
    ] = None,
    example: Annotated[bool, typer.Option("--example", help="Print a commented file to start from.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """AM0013's investment analysis: IRR, NPV, sensitivity, and the baseline that follows."""
    from calc.investment import analyse
    from config.investment_file import example_investment, load_investment

    if example == (file is not None):
        raise BadInput("give either a FILE to analyse, or --example to print one")
    if file is None:
        print(example_investment(), end="")
        return
    given = load_investment(file)
    heading: Row = {"name": given.name, "currency": given.currency, "years": given.years, "irr_of": given.irr}
    result = heading | analyse(given.study())
    if format == Format.JSON:
        print_json(result)
    elif format == Format.CSV:
        print_rows(_csv_rows(result), format, _CSV_COLUMNS)
        for line in (_verdict(result), *(f"{x['severity']}: {x['message']}" for x in result["findings"])):
            print(printable(line), file=sys.stderr)
    else:
        _print_report(result)


def _csv_rows(result: Row) -> Iterator[Row]:
    for case in result["sensitivity"]:
        for name in case["npv"]:
            yield {
                "case": case["item"] or "base",
                "change": case["change"],
                "alternative": name,
                "irr": case["irr"][name],
                "npv": case["npv"][name],
                "ranked_by": case["ranked_by"],
                "best": name in case["best"],
                "baseline": name == result["baseline"],
            }
    for each in result["alternatives"]:
        if each["ruled_out"]:
            yield each | {"case": "ruled_out", "alternative": each["name"]}
    if returns := result["project"]["with_carbon"]:
        yield returns | {"case": "with_carbon", "alternative": result["project"]["name"]}


def _percent(rate: float | None) -> Shown:
    return Shown("none" if rate is None else f"{rate * 100:z,.2f} %")


def _whole(amount: float | None) -> Shown:
    return Shown("" if amount is None else f"{amount:z,.0f}")


def _returns(figures: Row) -> Row:
    if figures["npv"] is None:
        return {"IRR": Shown(), "NPV": Shown()}
    several = len(figures["rates"]) > 1
    return {"IRR": Shown("several") if several else _percent(figures["irr"]), "NPV": _whole(figures["npv"])}


def _verdict(result: Row) -> str:
    why = "first in every case" if result["conclusive"] else "the least emitting of those that come first"
    outcome = "applies" if result["applies"] else "does not apply"
    return f"Baseline: {result['baseline']}, {why}. AM0013 {outcome}."


def _print_report(result: Row) -> None:
    terms = f"{result['years']} years, {result['irr_of']} IRR, NPV at {_percent(result['discount_rate'])}"
    print(printable(f"{result['name']}: {terms}, in {result['currency']}"))
    print("\nAlternatives, without carbon revenue")
    alternatives = (
        {"alternative": each["name"]}
        | _returns(each)
        | {
            "t CO2e/yr": _whole(each["emissions"]),
            "ruled out": each["ruled_out"] and f"{each['ruled_out']}: {each['reason']}",
        }
        for each in result["alternatives"]
    )
    print_rows(alternatives, Format.TABLE)
    print("\nSensitivity")
    print_rows(map(_case_row, result["sensitivity"]), Format.TABLE)
    project = result["project"]
    print(f"\nThe project: {printable(project['name'])}")
    cases = {"without": project["without_carbon"], "with": project["with_carbon"]}
    print_rows(({"carbon revenue": key} | _returns(x) for key, x in cases.items() if x), Format.TABLE)
    print(f"\n{printable(_verdict(result))}")
    print_findings(result["findings"])


def _case_row(case: Row) -> Row:
    row: Row = {
        "item": case["item"] or "as given",
        "change": Shown(f"{case['change'] * 100:+g} %" if case["item"] else ""),
    }
    for name, value in case["npv"].items():
        row[f"{printable(name)} IRR"] = _percent(case["irr"][name])
        row[f"{printable(name)} NPV"] = _whole(value)
    return row | {"first": case["best"], "by": case["ranked_by"]}
