"""How the monitoring went: instruments and calibrations, gaps, substituted time, and corrections."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
import polars as pl

from calc.core.instants import HOUR
from calc.core.journal_entries import CORRECTIONS, Entry, standing
from calc.gas.substitution import SUBSTITUTION
from calc.monitoring.history import SUBSTITUTED
from gasledger.ledger.interface import Row
from gasledger.report.pdf.blocks import (
    Block,
    Cell,
    Column,
    Heading,
    Table,
    Text,
    fixed,
    left_out,
    numbers,
    words_of,
)
from gasledger.report.report_data import SHORTEST_GAP, PdfData

MOST_GAPS, MOST_ENTRIES, MOST_CALIBRATIONS = 100, 100, 400
_MOST_NOTES, _NOTE_LENGTH = 3, 160  # beside a gap: the entries are listed in full further on


def instruments(report: PdfData) -> Iterator[Block]:
    rows = report.schedule.table(*report.span)
    if bare := [name for name in report.channels if name not in report.plant.instrumented]:
        yield Text(
            f"No instrument is on record for {', '.join(bare)}. Their calibration must be shown by "
            "documents, and no correction for a late one has been applied.",
            "caution",
        )
    if not rows:
        return
    columns = [Column("Instrument", 1.3), Column("Serial", 1.2), Column("Channels", 1.6), Column("Accuracy")]
    yield Table(
        [*columns, Column("Interval", 0.8), Column("Fitted"), Column("Replaced")],
        map(_instrument, {row["instrument"]: row for row in rows}.values()),
    )
    yield Heading("Calibrations that bear on the period", 3)
    columns = [
        Column("Instrument", 1.3),
        Column("Calibrated"),
        Column("Error found"),
        Column("Certificate", 1.3),
    ]
    yield Table(
        [*columns, Column("Next due"), Column("Overdue before it, within the period", 2.6)],
        map(_calibration, rows[:MOST_CALIBRATIONS]),
    )
    yield from left_out(len(rows) - MOST_CALIBRATIONS, "calibrations", "plant.toml and totals.json")


def _instrument(row: Row) -> list[Cell]:
    particulars = (row[key] or "" for key in ("accuracy", "interval", "fitted", "replaced"))
    return [row["instrument"], row["serial"], ", ".join(row["channels"]), *particulars]


def _calibration(row: Row) -> list[Cell]:
    late = f"{words_of(fixed(row['overdue_hours'], ',.0f'))} h from {row['overdue_from']}"
    return [
        row["instrument"],
        row["calibrated"] or Text("still owed", "alarm"),
        row["error"] or "",
        ", ".join(filter(None, [row["certificate"], row["entry"] and f"entry {row['entry']}"])),
        row["next_due"] or "",
        Text(f"{late}: bounds widened by {row['error_applied']}", "caution")
        if row["overdue_hours"]
        else "no",
    ]


class _Gap(NamedTuple):
    hours: float
    start: int
    end: int
    subject: str
    substituted: float


def gaps(report: PdfData) -> Iterator[Block]:
    subjects = [*report.streams, *(name for name, each in report.channels.items() if not each.is_discrete)]
    found: list[_Gap] = []
    rows: list[list[Cell]] = []
    is_whole = True
    for subject in subjects:
        if own := _gaps(report, subject):
            found, is_whole = found + heapq.nlargest(MOST_GAPS, own), is_whole and len(own) <= MOST_GAPS
            missing, filled = sum(gap.hours for gap in own), sum(gap.substituted for gap in own)
            sizes = (fixed(each, ",.2f") for each in (missing, max(own).hours))
            rows.append([_name(report, subject), f"{len(own):,}", *sizes, _filled(filled)])
    if not rows:
        yield Text("No time is missing.")
        return
    yield Text(
        "Missing time takes the worst case. A flow counts as nothing or as its record, and a level as its "
        "lowest hour or its record, whichever lowers the claim. A stream is missing whenever its flow, "
        "methane, temperature or pressure is, and then destroys nothing."
        + f" Substituted time is estimated instead, and not measured ({SUBSTITUTION})."
        * bool(report.plant.substituted)
    )
    yield Table([Column("Subject", 2), *numbers("Gaps", "Missing, h", "Longest, h", "Substituted, h")], rows)
    shared = [list(own) for _, own in groupby(sorted(found, reverse=True), lambda gap: gap[:3])]
    is_whole = is_whole and len(shared) <= MOST_GAPS
    yield Heading("Each gap" if is_whole else f"The {MOST_GAPS} longest gaps", 3)
    notes = standing(report.journal, "note", "void", "shutdown")
    columns = [Column("Subject", 2.1), Column("Hours from", 1.45), Column("Until", 1.45)]
    yield Table(
        [*columns, *numbers("Missing, h", width=0.9), Column("Note", 3.2)],
        (_gap_row(report, own, notes) for own in sorted(shared[:MOST_GAPS], key=lambda own: own[0][1:])),
    )
    if not is_whole:
        yield Text("Shorter gaps are not listed here. The hourly records show them all.", "caution")


def _gap_row(report: PdfData, shared: Sequence[_Gap], notes: Sequence[Entry]) -> list[Cell]:
    """For the subjects that miss the same time."""
    gap, channels, said = shared[0], set[str](), []
    for each in shared:
        stream = report.streams.get(each.subject)
        channels.update(report.plant.streams[stream].channels if stream else [each.subject])
        if each.substituted:
            said.append(f"SUBSTITUTED for {stream}: {words_of(_filled(each.substituted))} h")
    own = (x for x in notes if x.overlaps(gap.start, gap.end) and channels & {*(x.channels or channels)})
    explained = [
        f"Entry {x.id}, {x.kind}: {x.reason[:_NOTE_LENGTH]}{'…' * (len(x.reason) > _NOTE_LENGTH)}"
        for x in islice(own, _MOST_NOTES)
    ]
    note = Text(
        "\n".join(said + (explained or ["not explained"])), "caution" if said or not explained else "plain"
    )
    names = ", ".join(sorted(_name(report, each.subject) for each in shared))
    return [names, report.time(gap.start), report.time(gap.end), fixed(gap.hours, ",.2f"), note]


def _name(report: PdfData, subject: str) -> str:
    return f"stream {report.streams[subject]}" if subject in report.streams else subject


def _filled(hours: float) -> Cell:
    return Text(words_of(fixed(hours, ",.2f")), "caution") if hours else "none"


def _gaps(report: PdfData, subject: str) -> list[_Gap]:
    """Each run of hours with missing time."""
    edges = report.edges
    grid = pl.DataFrame({"start": edges[:-1], "end": edges[1:], "length": np.diff(edges) / HOUR})
    filled = report.adjusted.filter(subject=subject, variant=SUBSTITUTED).select("start", filled="covered")
    hours = (
        grid.filter(pl.col("start").is_between(*report.span, "left"))
        .join(report.hours[subject].select("start", "covered"), on="start", how="left", maintain_order="left")
        .join(filled, on="start", how="left", maintain_order="left")
        .with_columns(missing=pl.col("length") - pl.col("covered").fill_null(0))
    )
    is_short = pl.col("missing") > SHORTEST_GAP
    runs = hours.with_columns(run=is_short.rle_id()).filter(is_short).group_by("run", maintain_order=True)
    spans = runs.agg(
        pl.col("missing").sum().round(7), pl.col("start").min(), pl.col("end").max(), pl.col("filled").sum()
    )
    return [_Gap(missing, start, end, subject, own) for _, missing, start, end, own in spans.iter_rows()]


def corrections(report: PdfData) -> Iterator[Block]:
    """Those that were withdrawn too, so that nothing that was once entered is out of sight."""
    span = report.listed[0].part.start, report.listed[-1].part.end
    entries = [x for x in report.journal if x.kind in (*CORRECTIONS, "note") and x.overlaps(*span)]
    stands = standing(report.journal, *CORRECTIONS)
    if not entries:
        yield Text("No correction, shutdown or note was entered for the period.")
    else:
        yield Text("An entry never changes a reading: the original stays in the package beside it.")
    shown = sorted(entries, key=lambda x: x.kind == "note")[:MOST_ENTRIES]
    withdrawals = {x.withdraws: x for x in report.journal if x.withdraws}
    columns = [Column("Entry", 0.55), Column("What", 1.6), Column("When", 1.6), Column("By, and when", 1.6)]
    yield Table(
        [*columns, Column("Reason", 3.6)],
        (_entry(report, x, withdrawals.get(x.id)) for x in sorted(shown, key=lambda x: x.id)),
    )
    yield from left_out(len(entries) - MOST_ENTRIES, "entries", "totals.json")
    if earlier := sum(each.end <= span[0] for each in stands):
        yield Text(
            f"Corrections of earlier time: {earlier:,}. They can bear on the period through record rates, "
            "carry-over and deficits, and are listed in totals.json."
        )


def _entry(report: PdfData, entry: Entry, withdrawal: Entry | None) -> list[Cell]:
    subject, was = ", ".join(entry.channels) or "the plant", "" if entry.was is None else f" ({entry.was:g})"
    what = {
        "void": f"{subject}{was} voided",
        "replace": f"{subject}{was} replaced by {entry.value or 0:,.10g} {entry.unit}",
        "shutdown": f"shutdown of {subject}",
        "note": f"note on {subject}",
    }[entry.kind]
    until = f"\nto {report.time(entry.end)}" if entry.end - entry.start > 1 else ""
    reason, mark = entry.reason, None
    if withdrawal:
        mark = f"WITHDRAWN: {what}"
        reason = (
            f"Withdrawn by {withdrawal.author}, entry {withdrawal.id}: {withdrawal.reason}\nWas: {reason}"
        )
    elif report.ledger.hourly.contradiction(entry.id):
        mark = f"CONTRADICTED by readings, and not counted: {what}"
    by = f"{entry.author}\n{report.time(entry.entered)}"
    return [
        str(entry.id),
        Text(mark, "caution") if mark else what,
        report.time(entry.start) + until,
        by,
        reason,
    ]
