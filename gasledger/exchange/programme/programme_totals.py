"""A programme's totals: who counts, the sums by vintage, and a finding for each plant that is in doubt."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from calc.accounting.results import SumOfYears, YearResult
from calc.accounting.yearly_figures import total_of
from calc.core.findings import Finding
from gasledger.exchange.format.releases import this_release
from gasledger.exchange.programme.plant_totals import Member
from gasledger.ledger.interface import Row

_FAULTS_NAMED = 3
_LEFT_OUT = ("damaged", "duplicate", "unknown-key", "other-rules")


def statement(members: Iterable[Member], keys: Collection[str] | None = None) -> Row:
    """`keys` are the public keys of all the programme's plants, if the coordinator holds them."""
    members = sorted(members, key=lambda member: member.id)
    unknown = {
        each.id for each in members if keys is not None and each.manifest and each.manifest.key not in keys
    }
    twins = _twins([each for each in members if not each.faults and each.id not in unknown])
    rows, findings = [], []
    for member in members:
        status = _status(member, member.id in unknown, member.id in twins)
        rows.append(row := _row(member, status))
        findings += [each.as_json() for each in _findings(member, row, twins.get(member.id))]
        if row["counted"]:
            findings += [each.as_json() for each in _release_findings(member, row)]
            findings += [
                own | {"subject": member.id, "message": f"{row['plant']}: {own['message']}"}
                for own in member.findings
            ]
    absent = sorted(set(keys or ()) - {row["key"] for row in rows})
    for key in absent:
        message = f"No export is signed by the key {key}: ask that plant to export."
        findings.append(Finding("plant-missing", key, "error", message).as_json())
    left_out = len(absent) + sum(row["status"] in _LEFT_OUT for row in rows)
    in_doubt = bool(left_out) or any(row["status"] == "late" for row in rows)
    rows.sort(key=lambda row: (not row["counted"], -(row["lost"] or 0)))
    return {"plants": rows, **_sums(rows, in_doubt=in_doubt), "left_out": left_out, "findings": findings}


def _twins(members: Sequence[Member]) -> dict[str, str]:
    """Each second copy of a plant, with the one that counts in its place: that of the newest export."""
    first: dict[tuple[str, str], str] = {}
    twins = {}
    signed = [(member.manifest, member.id) for member in members if member.manifest]
    for manifest, plant in sorted(signed, key=lambda pair: (-pair[0].clock, -pair[0].links)):
        name = " ".join(manifest.plant.casefold().split())
        marks = [("chain", manifest.first_link), ("key", manifest.key), ("name", name)]
        counted = next((first[mark] for mark in marks if mark in first), plant)
        if counted != plant:
            twins[plant] = counted
        for mark in marks:
            first.setdefault(mark, counted)
    return twins


def _status(member: Member, is_unknown: bool, is_twin: bool) -> str:
    if member.faults:
        return "damaged"
    if is_unknown or is_twin:
        return "unknown-key" if is_unknown else "duplicate"
    if member.refusal:
        return "other-rules"
    return "not-credited" if not member.is_credited else "late" if member.is_late else "ok"


def _row(member: Member, status: str) -> Row:
    manifest, totals = member.manifest, member.totals if status in ("ok", "late") else None
    lost = math.fsum(loss["tonnes"] for loss in totals["total"].get("lost", ())) if totals else None
    return {
        "id": member.id,
        "plant": manifest.plant if manifest else member.id,
        "status": status,
        "counted": totals is not None,
        "exported_until": member.exported_until,
        "key": manifest and manifest.key,
        "head": manifest and manifest.head,
        "release": manifest and manifest.release,
        "lost": lost,
        "faults": member.faults,
    } | (
        totals or {"methodology": None, "from": None, "to": None, "total": None, "years": [], "vintages": []}
    )


def _findings(member: Member, row: Row, counted_instead: str | None) -> Iterator[Finding]:
    who = f"{row['plant']} ({member.id})" if member.manifest else member.id
    match row["status"]:
        case "damaged":
            more = len(member.faults) - _FAULTS_NAMED
            faults = "; ".join([*member.faults[:_FAULTS_NAMED], *[f"and {more:,} more"] * (more > 0)])
            message = f"{who} is not counted: {faults}. The plant sends again any table file that is gone."
            yield Finding("plant-damaged", member.id, "error", message, {"faults": len(member.faults)})
        case "unknown-key":
            message = f"{who} is not counted, since its key {row['key']} is not listed: ask the plant why."
            yield Finding("plant-unknown-key", member.id, "error", message)
        case "duplicate":
            message = (
                f"{who} is present twice, and only {counted_instead} is counted: "
                "remove one or, if they are two plants, give each a name and a key of its own."
            )
            yield Finding("plant-duplicate", member.id, "error", message)
        case "other-rules":
            message = (
                f"{who} is not counted, since release {row['release']} exported it, and release "
                f"{this_release()} gives no figure: {member.refusal}. Use one release here and on the box."
            )
            yield Finding("plant-other-rules", member.id, "error", message, {"release": row["release"]})
        case "not-credited":
            message = f"{who} has no methodology, or no crediting in this period, so it adds nothing."
            yield Finding("plant-not-credited", member.id, "info", message)
        case "late":
            until = row["exported_until"][:16].replace("T", " ")
            counted = "is counted only up to then" if row["counted"] else "has nothing to count yet"
            message = f"{who} last exported up to {until}, and {counted}: check its link."
            yield Finding("plant-late", member.id, "warning", message)


def _release_findings(member: Member, row: Row) -> Iterator[Finding]:
    exported = f"{row['plant']} ({member.id}) was exported by release {row['release']}"
    evidence = {"release": row["release"]}
    if member.other_hours:
        message = (
            f"{exported}, and release {this_release()} gives other hourly records: {member.other_hours}. "
            "It is counted by this release's rules, so the box's own totals may differ."
        )
        yield Finding("plant-other-rules", member.id, "warning", message, evidence)
    elif member.manifest and member.manifest.age != "same" and not member.is_rederived:
        message = f"{exported}, and its hourly records follow that release's rules: --verify uses this one's."
        yield Finding("plant-other-rules", member.id, "info", message, evidence)


def _sums(rows: Sequence[Row], *, in_doubt: bool) -> Row:
    """Of the plants' own years, so every cap, deficit and rounding has been applied plant by plant."""
    years, vintages, causes = defaultdict(list), defaultdict(list), defaultdict(list)
    for row in rows:
        for piece in row["vintages"]:
            vintages[piece["vintage"]].append(piece)
        for year in row["years"]:
            years[year["year"]].append(year)
        for loss in row["total"].get("lost", ()) if row["counted"] else ():
            causes[loss["cause"]].append(loss["tonnes"])

    def summed(years: Sequence[YearResult]) -> SumOfYears:
        total = total_of(years)
        return total | {"provisional": total["provisional"] or in_doubt}

    lost = sorted(((math.fsum(tonnes), cause) for cause, tonnes in causes.items()), reverse=True)
    return {
        "years": [{"year": year, "plants": len(own), **summed(own)} for year, own in sorted(years.items())],
        "vintages": [
            {
                "vintage": vintage,
                "ER": math.fsum(known) if (known := [x["ER"] for x in own if x["ER"] is not None]) else None,
                "credits": sum(piece["credits"] for piece in own),
            }
            for vintage, own in sorted(vintages.items())
        ],
        "total": {
            **summed([year for own in years.values() for year in own]),
            "lost": [{"cause": cause, "tonnes": tonnes} for tonnes, cause in lost],
        },
    }
