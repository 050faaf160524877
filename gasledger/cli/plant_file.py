"""The commands that start a plant file, and check it and its instruments."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from calc.core.errors import BadInput, Failure
from calc.core.findings import Finding
from calc.methodologies import METHODOLOGIES
from gasledger.cli.options import FormatOption, PlantPath
from gasledger.cli.printing import Format, print_json, print_rows
from gasledger.ledger.interface import Row
from gasledger.runtime.safe_text import printable
from gasledger.web.tokens import refuse_unguarded

if TYPE_CHECKING:
    from gasledger.installation.load import Installation


def init(
    methodology: Annotated[str, typer.Option(help=f"One of {', '.join(METHODOLOGIES)}.")] = "AMS-III.H",
    version: Annotated[int | None, typer.Option(help="The version that the project registered.")] = None,
) -> None:
    """Print a commented plant file to start from."""
    from config.example_files import template

    print(template(methodology, version), end="")


def check(
    plant: PlantPath,
    probe: Annotated[bool, typer.Option("--probe", help="Also read each channel once.")] = False,
    wait: Annotated[float, typer.Option(min=0, max=3600, help="Seconds to wait for pushed values.")] = 10,
    test_alerts: Annotated[
        bool, typer.Option("--test-alerts", help="Also send a test to each destination in [alerts].")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Validate a plant file. Nothing is stored."""
    from gasledger.installation.load import load

    installation = load(plant)
    refuse_unguarded(installation.plant)
    if (http := installation.plant.http) and http.tls:
        http.tls.context()
    methodology = installation.plant.methodology
    report: Row = {
        "plant": installation.plant.name,
        "methodology": methodology.title if methodology else None,
        "channels": len(installation.plant.channels),
        "sources": len(installation.sources),
        "streams": len(installation.plant.streams),
        "conditions": [asdict(each) for each in installation.account().conditions()] if methodology else [],
    }
    if probe:
        report |= _probe(installation, wait)
    if format == Format.JSON:
        print_json(report)
    elif format == Format.CSV:
        print_rows(report["probe" if probe else "conditions"], format)
    else:
        _print_report(str(plant), report)
    if test_alerts:
        _test_alerts(installation)
    if failed := [row["channel"] for row in report.get("probe", []) if row["problem"]]:
        raise Failure(f"no good value was read for {', '.join(failed)}")


def _test_alerts(installation: "Installation") -> None:
    from gasledger.alerts.outbox import make_event
    from gasledger.alerts.registry import destinations

    if installation.alerts is None:
        raise BadInput("--test-alerts: the plant file has no [alerts]: add it")
    site, failures = installation.site, []
    finding = Finding("alerts", "check", "info", "Alerts reach this address. Nothing is wrong.")
    now = datetime.now(site.timezone).isoformat(timespec="seconds")
    for name, destination in destinations(installation.alerts, site.name).items():
        try:
            destination.send([make_event(site.name, "test", finding.as_json(), now)])
        except Failure as error:
            failures.append(f"alerts.{name}: {error}")
        else:
            print(f"alerts.{name} took a test alert", file=sys.stderr)
    if failures:
        raise Failure("\n".join(failures))


def _probe(installation: "Installation", wait: float) -> Row:
    from ingest.registry import probe_source

    site, sources = installation.site, installation.sources
    with ThreadPoolExecutor(max(len(sources), 1)) as pool:
        found = pool.map(lambda name: probe_source(name, sources[name], site, wait), sources)
        probes = dict(zip(sources, found, strict=True))
    rows = [
        {"source": name, "unit": site.channels[each.channel].unit.text}
        | asdict(each)
        | {"hints": list(each.hints)}
        for name, probe in probes.items()
        for each in probe.channels
    ]
    return {"probe": rows, "seen": {name: probe.seen for name, probe in probes.items() if probe.seen}}


def _print_report(path: str, report: Row) -> None:
    contents = (
        f"{report['channels']} channel(s), {report['sources']} source(s), {report['streams']} gas stream(s)"
    )
    print(
        printable(
            f"{path} is valid: {report['plant']}, {contents}, {report['methodology'] or 'no methodology'}"
        )
    )
    if report["conditions"]:
        print()
        print_rows(report["conditions"], Format.TABLE)
    if report.get("probe"):
        print()
        print_rows(report["probe"], Format.TABLE, ("source", "channel", "value", "unit", "raw", "problem"))
        hints = {row["channel"]: row["hints"] for row in report["probe"] if row["hints"]}
        _print_lists("Hints for", hints)
    _print_lists("Seen on", report.get("seen", {}))


def _print_lists(heading: str, lists: dict[str, list[str]]) -> None:
    for name, lines in lists.items():
        print(f"\n{heading} {name}")
        for line in lines:
            print(f"  {printable(line)}")
