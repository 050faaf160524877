"""`gasledger import`: stores the readings in files, each file whole or not at all."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calc.core.errors import BadInput, FieldProblem
from gasledger.cli.options import Format, FormatOption, PlantPath
from gasledger.cli.printing import print_json, print_rows
from gasledger.remote import operations
from gasledger.runtime.safe_text import printable

if TYPE_CHECKING:
    import polars as pl

    from ingest.files.options import FileOptions
    from ingest.files.reader import FileReader
    from ingest.source import Site

_SECONDS_BETWEEN_PROGRESS = 2.0


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def import_files(
    plant: PlantPath,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV, TOA5, xlsx or Parquet.", readable=False)
    ],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show how each file would be read.")] = False,
    format: FormatOption = Format.TABLE,
    time_column: Annotated[
        list[str] | None,
        _option("NAME", "The time's column. Repeat it for date and time, or year, month, day."),
    ] = None,
    tag_column: Annotated[
        str | None, _option("NAME", "The column of tags, in a file with a row for each.")
    ] = None,
    value_column: Annotated[str | None, _option("NAME", "The column of values, in such a file.")] = None,
    good_quality: Annotated[
        list[str] | None, _option("TEXT", "A quality that means good. Repeatable.")
    ] = None,
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How to read 01/02/03.")] = None,
    stamp: Annotated[str | None, _option("start|end", "Which end of its interval a stamp marks.")] = None,
    interval: Annotated[str | None, _option("TIME", "The length of that interval, such as 15min.")] = None,
    timezone: Annotated[
        str | None, _option("ZONE", "Of stamps with no zone, if not the plant's: UTC, +01:00, Asia/Kolkata.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The text's encoding, such as cp1251.")] = None,
    censored: Annotated[
        list[str] | None,
        _option("CHANNEL=RULE", "What a lab's <50 counts as: limit, half, zero or bad. Repeatable."),
    ] = None,
) -> None:
    """Read files into the store: all of a file or none of it. Importing one twice adds nothing."""
    from gasledger.installation.load import load
    from gasledger.ledger.file_import import import_file
    from gasledger.remote.client import open_ledger
    from ingest.files.reader import FileReader

    site = load(plant).site
    options = _read_options(
        site,
        time_column=time_column,
        tag_column=tag_column,
        value_column=value_column,
        good_quality=good_quality,
        date_order=date_order,
        stamp=stamp,
        interval=interval,
        timezone=timezone,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        censored=censored,
    )
    reports: list[dict[str, Any]] = []
    refusals = []
    with ExitStack() as stack:
        ledger = None if dry_run else stack.enter_context(open_ledger(plant))
        store = (lambda *sent: ledger.ask(operations.import_frames, *sent)) if ledger else None
        # What was stored is reported even if a later file meets a full disk.
        stack.callback(_print_reports, reports, format, dry_run)
        for path in files:
            name = printable(path.name)
            try:
                reader = FileReader(path, site, options)
                report = import_file(reader, _with_progress(reader, name), site, f"import:{name}", store)
            except BadInput as refusal:
                refusals.append(f"{printable(str(path))}{'' if dry_run else ' is not imported'}: {refusal}")
                continue
            reports.append({"file": name} | report)
    if refusals:
        raise BadInput("\n".join(refusals))


def _read_options(site: "Site", **written: object) -> "FileOptions":
    from gasledger.ledger.file_import import read_options
    from ingest.files.options import FileOptions

    try:
        return read_options(FileOptions, site, written)
    except FieldProblem as problem:
        raise BadInput(f"--{problem.field.replace('_', '-')}: {problem.cure}") from None


def _with_progress(reader: "FileReader", name: str) -> Iterator["pl.DataFrame"]:
    from gasledger.ledger.file_import import one_ahead

    readings, due = 0, 0.0
    for frame in one_ahead(reader.frames()):
        readings += frame.height
        if reader.table.share_read < 1 and time.monotonic() >= due:
            print(
                f"{name}: {reader.table.share_read:.0%}, readings: {readings:,}", file=sys.stderr, flush=True
            )
            due = time.monotonic() + _SECONDS_BETWEEN_PROGRESS
        yield frame


def _print_reports(reports: list[dict[str, Any]], format: Format, dry_run: bool) -> None:
    if format is Format.JSON:
        print_json(reports)
        return
    if dry_run:
        rows = [{"file": report["file"], **channel} for report in reports for channel in report["channels"]]
    else:
        rows = [
            {key: report[key] for key in ("file", "stored", "bad", "repeated")}
            | {key: sum(report[key].values()) for key in ("set_aside", "skipped")}
            for report in reports
        ]
    if rows:
        print_rows(rows, format)
    for report in reports:
        for line in _details(report):
            # CSV has no place for sentences.
            print(
                printable(f"{report['file']}: {line}"),
                file=sys.stdout if format is Format.TABLE else sys.stderr,
            )


def _details(report: dict[str, Any]) -> Iterator[str]:
    for key, title in (
        ("read_as", "read as"),
        ("set_aside", "readings set aside"),
        ("skipped", "rows skipped"),
    ):
        if report.get(key):
            yield f"{title}: " + "; ".join(f"{what}: {value}" for what, value in report[key].items())
    for key, title in (("unused_columns", "columns not used"), ("unused_tags", "tags not used")):
        if names := report[key]:
            more = f", and {len(names) - 40:,} more" if len(names) > 40 else ""
            yield f"{title}: {', '.join(names[:40])}{more}"
    yield from report["notes"]
