"""The commands that make the verifier's package, and check one."""

import re
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import BadInput, Failure
from gasledger.cli.options import FormatOption, FromOption, PeriodOption, PlantPath, ToOption
from gasledger.cli.printing import Format, print_json, print_rows
from gasledger.ledger.interface import Dates, Row
from gasledger.ledger.results import Totals
from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from gasledger.runtime.safe_text import Shown, printable, tonnes

if TYPE_CHECKING:
    from gasledger.exchange.package.verdict import Verdict

_FAULTS_SHOWN = 40
_OTHER_RULES = 3  # the exit status for sound evidence whose figures this release cannot confirm
_FIGURE_COLUMNS = ("period", "figure", "reported", "derived", "agrees")


def report(
    plant: PlantPath,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new or empty folder.")],
    period: PeriodOption = None,
    first: FromOption = None,
    last: ToOption = None,
) -> None:
    """Write the verifier's package: the report, the raw readings and a signed manifest."""
    with open_ledger(plant) as ledger:
        totals = ledger.ask(operations.package, Dates(period=period, first=first, last=last), out)
    print(_summary(totals), file=sys.stderr)
    for finding in totals["findings"]:
        if finding["severity"] != "info":
            print(printable(f"{finding['severity']}: {finding['message']}"), file=sys.stderr)
    print(printable(str(out)))


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `report` wrote.")],
    key: Annotated[
        str | None, typer.Option(metavar="HEX_OR_FILE", help="The plant's public key, from your own records.")
    ] = None,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="A head of the chain that was published earlier.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Work a package's figures out again from its raw readings, and name whatever differs.

    The exit status is 0 if it is verified, and 1 if it is not. It is 3 if another release made the package,
    and its evidence is sound, but this release cannot confirm its figures.
    """
    pinned = None if key is None else _pinned_key(key), None if head is None else _pinned_head(head)
    from gasledger.exchange.package.verify import verify_package

    verdict = verify_package(folder, *pinned)
    if format == Format.JSON:
        print_json({"verified": verdict.outcome == "verified", "outcome": verdict.outcome} | asdict(verdict))
    elif format == Format.CSV:
        print_rows(_csv_rows(verdict), format, ("kind", "message", *_FIGURE_COLUMNS))
    else:
        _print_verdict(verdict)
    if verdict.faults:
        more = len(verdict.faults) - _FAULTS_SHOWN
        lines = [*verdict.faults[:_FAULTS_SHOWN], *[f"and {more:,} more: see --format json"] * (more > 0)]
        raise Failure("\n".join(map(printable, [*lines, f"{folder} is NOT verified"])))
    if verdict.reasons:
        advice = f"check {folder} with release {verdict.release}"
        print(printable(f"This release cannot confirm the figures: {advice}."), file=sys.stderr)
        raise typer.Exit(_OTHER_RULES)


def _sentences(verdict: "Verdict") -> Iterator[tuple[str, str]]:
    """All but the faults, each with its kind."""
    if verdict.outcome == "other-rules":
        sound = f"Release {verdict.release} made this package. Its signatures, chain and readings are sound."
        yield from (("other rules", text) for text in (sound, *verdict.reasons))
    yield from (("not checked", text) for text in verdict.unchecked)
    yield from (("caution", text) for text in verdict.cautions)


def _csv_rows(verdict: "Verdict") -> Iterator[Row]:
    yield from ({"kind": "differs", "message": text} for text in verdict.faults)
    yield from ({"kind": kind.replace(" ", "-"), "message": text} for kind, text in _sentences(verdict))
    if verdict.outcome == "other-rules":
        yield from ({"kind": "figure"} | asdict(each) for each in verdict.figures)


def _print_verdict(verdict: "Verdict") -> None:
    if verdict.outcome == "verified" and verdict.totals:
        print(f"verified: {_summary(verdict.totals)}")
    elif verdict.outcome == "other-rules":
        _print_figures(verdict)
    if not verdict.faults:
        print(f"key: {verdict.key}\nhead: {verdict.head}")
    for kind, text in _sentences(verdict):
        print(printable(f"{kind}: {text}"))


def _print_figures(verdict: "Verdict") -> None:
    def shown(value: float | None, figure: str) -> Shown:
        return Shown("–" if value is None else format(value, ",.0f" if figure == "credits" else "z,.3f"))

    rows = (
        {
            "period": each.period,
            "figure": each.figure,
            f"release {verdict.release}": shown(each.reported, each.figure),
            "this release": shown(each.derived, each.figure),
            "agrees": each.agrees,
        }
        for each in verdict.figures
    )
    print_rows(rows, Format.TABLE)
    print()


def _summary(totals: Totals) -> str:
    total = totals["total"]
    return printable(
        f"{totals['plant']}, {totals['methodology']}, {totals['from']} to {totals['to']}: "
        f"ER {tonnes(total['ER'])} t CO2e, {total['credits']:,} credits"
        f"{', provisional' if total['provisional'] else ''}"
    )


def _hex(text: str) -> str | None:
    return text.strip().lower() if re.fullmatch(r"[0-9a-fA-F]{64}", text.strip()) else None


def _pinned_head(written: str) -> str:
    if not (head := _hex(written)):
        raise BadInput("--head: give the 64 hex digits that `gasledger chain` shows as the hash")
    return head


def _pinned_key(written: str) -> str:
    if key := _hex(written):
        return key
    cure = "give the 64 hex digits that `gasledger chain` shows as the key, or a file that holds only those"
    if Path(written).name == "signing.key":
        raise BadInput(f"--key: {written} is the private key, which stays on the box: {cure}")
    try:
        with Path(written).open(encoding="utf-8-sig", errors="replace") as file:
            key = _hex(file.read(1000))
    except OSError as error:
        raise BadInput(f"--key: {written}: {error.strerror}: {cure}") from error
    if not key:
        raise BadInput(f"--key: {written} holds no key: {cure}")
    return key
