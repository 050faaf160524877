"""The catalogue of finding codes, and of the causes of lost credits.

A code is public and never changes. The plant's page takes its titles from here, and the tables of
docs/findings.md are written from here, so the longer texts are Markdown.
"""

from typing import Literal, NamedTuple

# Each has one entry in the tables below. mypy refuses a finding with any other code.
Code = Literal[
    "no-data", "gap", "substituted", "precision-missed", "fixed-value", "hold-too-long", "counter-glitch",
    "above-capacity", "readings-left-out", "impossible-input", "flare-out-of-limits", "gas-not-burnt",
    "gas-not-dry", "gas-off-specification", "gas-balance", "sensor-frozen", "flare-above-700",
    "methane-yield", "samples-bunched", "samples-repeated", "mean-above-weighted", "energy-balance",
    "calibration-overdue", "calibration-due", "not-fitted", "no-instrument", "corrected", "note", "shutdown",
    "shutdown-contradicted", "closed-period-differs", "gwp-mismatch", "small-scale-limit", "above-estimate",
    "not-applicable", "not-monitored", "carry-over-restarted", "sampling-too-rare", "oxygen-not-shown",
    "waste-not-counted", "no-added-throughput", "start-up-fuel", "not-continuous", "source-down",
    "channel-silent", "bad-payload", "conflict", "clock-fault", "unit-changed", "flare-cold", "clock-behind",
    "clock-was-ahead", "disk-low", "write-failed", "backup-failed", "export-failed", "totals-unavailable",
    "alerts-undelivered", "alerts", "plant-late", "plant-damaged", "plant-duplicate", "plant-unknown-key",
    "plant-missing", "plant-other-rules", "plant-not-credited", "no-irr", "ranked-by-npv", "not-conclusive",
]  # fmt: skip

# In the order in which calc.accounting.lost_credits sets the doubts aside.
Doubt = Literal["gaps", "precision", "calibration", "meter-uncertainty", "impossible-input", "other"]
Cause = Literal[
    Doubt, "cold-flare", "unburnt-gas", "cap", "size-limit", "gas-balance", "oxygen-not-shown",
    "start-up-fuel",
]  # fmt: skip

Health = Literal["ok", "degraded", "failing"]  # from best to worst


class Description(NamedTuple):
    title: str
    meaning: str
    methodology: str = ""  # those that make it, if not all
    provisional: str = "no"  # when it makes its year so, in words
    rule: str = ""  # the thresholds, for a check that changes no figure
    cause: Cause | None = None  # of the credits that it costs. A Check that has a remedy needs one
    health: Health = "ok"  # the best that the box can have while this finding stands
    form: Literal["file", "calibration"] | None = None  # the page's form that cures it
    for_coordinator: bool = False  # `programme` shows it even when it is no error


class LossCause(NamedTuple):
    title: str
    meaning: str


# Made for each year.
IN_TOTALS: dict[Code, Description] = {
    "no-data": Description(
        "No data",
        "An input that the year needs has no good reading, or one sample only, so it has no figure. For a "
        "stream with no data beside one that has some, the worst case is taken. Under AMS-III.G v01, also "
        "a year with no methane potential. Or a batch channel has no tickets and counts as zero, or a "
        "channel that only feeds an option or a cross-check is silent",
        provisional="yes, except for such a batch channel or such a silent channel",
        cause="gaps",
        form="file",
    ),
    "gap": Description(
        "Missing readings",
        "A channel or a stream has missing time, or a channel averaged by month has a month with no sample",
        cause="gaps",
        form="file",
    ),
    "substituted": Description(
        "Substituted", "Missing time of a stream is filled in by the substitution table", cause="gaps"
    ),
    "precision-missed": Description(
        "Too few samples",
        "A sample mean misses the confidence/precision, so its limit is used",
        provisional="beyond ±15 %, or after the first two years",
        cause="precision",
    ),
    "fixed-value": Description(
        "Fixed value", "A fixed value stands where the methodology demands a measurement", provisional="yes"
    ),
    "hold-too-long": Description("Hold too long", "A channel's `hold` is above an hour", provisional="yes"),
    "counter-glitch": Description("Counter glitch", "A totaliser dropped, jumped or was reset"),
    "above-capacity": Description(
        "Above capacity",
        "An hour of a flow is above its `capacity`. It counts as read: only `range` makes a reading bad",
    ),
    "readings-left-out": Description(
        "Readings left out",
        "Samples or tickets have no value, are not numbers, or are outside their `range`",
        provisional="for tickets",
    ),
    "impossible-input": Description(
        "Impossible input",
        "A value cannot be true: see [impossible inputs](#impossible-inputs)",
        provisional="yes, unless it is missing time for a stream, or a flow whose months all stay above zero",
        cause="impossible-input",
    ),
    "flare-out-of-limits": Description(
        "Flare out of limits",
        "A flare was cold, unlit, unrecorded or outside its limits. There is one finding for each "
        "[reason](gas.md#reasons)",
    ),
    "gas-not-burnt": Description(
        "Gas not burnt", "Gas went to a stopped engine or boiler, or its stack's analysis failed"
    ),
    "gas-not-dry": Description("Gas not dry", "Gas that is metered as dry is not shown to be"),
    "gas-off-specification": Description("Gas off specification", "Upgraded gas held too little methane"),
    "gas-balance": Description(
        "Gas balance",
        "The gas used differs from the gas collected: see [the gas balance](#the-gas-balance)",
        provisional="if upgraded gas has no main meter, or for a loss under AM0013",
        cause="gas-balance",
    ),
    "sensor-frozen": Description(
        "Sensor frozen",
        "A channel that usually moves stood still",
        rule="A continuous channel holds one exact value other than zero for 12 h or more, and for ten "
        "times as long as it usually holds one. Switches are exempt. So is a channel with fewer than "
        "ten spells of different values, which cannot be told from a steady process",
    ),
    "flare-above-700": Description(
        "Flare above 700",
        "A flare's exhaust passed 700 °C",
        rule="A flare's exhaust passed 700 °C at any time in hours that carried gas. The hours are "
        "counted, and keep their efficiency",
    ),
    "methane-yield": Description(
        "Methane yield",
        "The methane does not fit the COD or BOD that was removed",
        rule="The methane is above 0.275 t or below 0.025 t for each tonne of COD that the digesters "
        "remove: 110 % and 10 % of the 0.25 t that COD can yield (for BOD, of 0.6 t). It applies to "
        "AMS-III.H without gas from sludge, and to AM0013 with an effluent lagoon",
    ),
    "samples-bunched": Description(
        "Samples bunched",
        "Samples are not spread over the year",
        rule="Of four samples or more over 60 days or more, 80 % lie in a fifth of the time, or half of "
        "the time in a row has none",
    ),
    "samples-repeated": Description(
        "Samples repeated",
        "Samples repeat one value",
        rule="Of four samples or more, five in a row have one value, or two have the same time and value. "
        "Depths are exempt",
    ),
    "mean-above-weighted": Description(
        "Mean above weighted",
        "A baseline COD's plain mean is well above its mean weighted by flow",
        rule="A baseline COD's plain mean is over 10 % above its mean weighted by each day's flow, and it "
        "has no `weighted_by`",
    ),
    "energy-balance": Description(
        "Energy balance",
        "An engine's or a boiler's output does not fit its methane",
        provisional="under AM0013's own `energy_balance`",
        rule='An engine\'s stream has `generated = "CHANNEL"`, and that electricity is outside 20 to 50 % '
        "of its methane's energy, at 50 MJ/kg",
    ),
    "calibration-overdue": Description(
        "Calibration overdue",
        "An instrument was out of calibration, so the bounds are wider. `status` also shows one that is "
        "overdue now",
        provisional="until it has been calibrated",
        cause="calibration",
        form="calibration",
    ),
    "calibration-due": Description(
        "Calibration due",
        "A calibration falls due within 30 days. It shows in `status`, and in a period that is still running",
        form="calibration",
    ),
    "not-fitted": Description(
        "Not fitted", "A channel had no instrument fitted for a time, which counts as missing"
    ),
    "no-instrument": Description(
        "No instrument", "Credited channels have no instrument on record. No bound widens"
    ),
    "corrected": Description("Corrected", "A correction lies in the period"),
    "note": Description("Note", "A note lies in the period"),
    "shutdown": Description("Shutdown", "A declared shutdown lies in the period"),
    "shutdown-contradicted": Description(
        "Shutdown contradicted", "A channel shows activity during a declared shutdown"
    ),
    "closed-period-differs": Description(
        "Closed period differs",
        "Today's data gives another figure than the one that was closed",
        for_coordinator=True,
    ),
    "gwp-mismatch": Description(
        "Gwp mismatch",
        "The GWP is not the one that the plant's programme expects for the date",
        provisional="yes",
    ),
    "small-scale-limit": Description(
        "Small scale limit",
        "The reductions pass the size limit, and the claim stops there",
        provisional="only for the limit on project emissions of AMS-III.G v01",
        cause="size-limit",
        for_coordinator=True,
    ),
    "above-estimate": Description("Above estimate", "The claim is above the estimate for the same days"),
}

# Likewise, but only under some methodologies.
OF_METHODOLOGIES: dict[Code, Description] = {
    "not-applicable": Description(
        "Not applicable",
        "The plant file fails a condition of applicability, as when `case` does not fit its tables or a "
        "lagoon is too shallow. From `invest`: the baseline is not the lagoon",
        methodology="AMS-III.H, AMS-III.F, [AM0013](methodologies/am0013.md)",
        provisional="yes",
    ),
    "not-monitored": Description(
        "Not monitored", "An instrument that it demands is lacking", methodology="AM0013", provisional="yes"
    ),
    "carry-over-restarted": Description(
        "Carry over restarted", "The lagoons start empty after a time with no figure", methodology="AM0013"
    ),
    "sampling-too-rare": Description(
        "Sampling too rare",
        "Samples or measured cycles are fewer than it demands",
        methodology="AM0013, [AMS-III.F](methodologies/ams-iii-f.md)",
        provisional="under AM0013",
    ),
    "oxygen-not-shown": Description(
        "Oxygen not shown",
        "A portion is not shown to be above 8 % oxygen, so the default factor applies",
        methodology="AMS-III.F",
        cause="oxygen-not-shown",
    ),
    "waste-not-counted": Description(
        "Waste not counted",
        "Earlier tickets have no composition, so that waste earns nothing",
        methodology="AMS-III.F",
    ),
    "no-added-throughput": Description(
        "No added throughput",
        "An existing facility composted no more than it used to",
        methodology="AMS-III.F",
    ),
    "start-up-fuel": Description(
        "Start up fuel",
        "Other fuel is not shown to be within 1 %, so the electricity earns nothing",
        methodology="[AMS-III.G](methodologies/ams-iii-g.md)",
        provisional="yes",
        cause="start-up-fuel",
    ),
    "not-continuous": Description(
        "Not continuous",
        "Its methane is only sampled",
        methodology="[Upgraded gas](methodologies/upgrading.md)",
        provisional="yes",
    ),
}

# About the box and its sources now.
IN_STATUS: dict[Code, Description] = {
    "source-down": Description("Source down", "A source cannot be read", health="degraded"),
    "channel-silent": Description(
        "Channel silent",
        "A channel has had no good reading for longer than its `hold`, or its latest is bad",
        health="degraded",
    ),
    "bad-payload": Description("Bad payload", "A source sent input that gave no reading"),
    "conflict": Description(
        "Conflict", "Readings differ from a good one at the same instant, and are set aside"
    ),
    "clock-fault": Description(
        "Clock fault", "Readings are stamped before 1990 or ahead of the clock, and are set aside"
    ),
    "unit-changed": Description(
        "Unit changed", "Stored readings do not convert to their channel's present unit"
    ),
    "flare-cold": Description("Cold flare", "A flare is leaving gas unburnt now"),
    "clock-behind": Description(
        "Clock behind", "The box's clock shows a time before its last reading", health="degraded"
    ),
    "clock-was-ahead": Description(
        "Clock was ahead", "Readings were stamped by a clock that has since been set back"
    ),
    "disk-low": Description("Disk low", "The store's disk is nearly full", health="degraded"),
    "write-failed": Description("Write failed", "Readings cannot be stored", health="failing"),
    "backup-failed": Description("Backup failed", "The scheduled backup failed", health="degraded"),
    "export-failed": Description("Export failed", "The scheduled [export](programme.md#exporting) failed"),
    "totals-unavailable": Description("Totals unavailable", "This year's findings could not be worked out"),
    "alerts-undelivered": Description("Alerts undelivered", "Alerts are not reaching an address"),
    "alerts": Description("Alerts", "The test alert that `check --test-alerts` sends"),
}

# About one plant's export.
IN_PROGRAMME: dict[Code, Description] = {
    "plant-late": Description("Plant late", "A plant's export ends before the period does"),
    "plant-damaged": Description(
        "Plant damaged", "A plant's export is damaged or unfinished, and is not counted"
    ),
    "plant-duplicate": Description(
        "Plant duplicate", "A plant is present twice, and only its newest export is counted"
    ),
    "plant-unknown-key": Description(
        "Plant unknown key", "A plant's key is not in `--keys`, so it is not counted"
    ),
    "plant-missing": Description("Plant missing", "A key in `--keys` has no export"),
    "plant-other-rules": Description(
        "Plant of another release",
        "Another release exported a plant. It is an error if the plant is not counted, and a warning if "
        "`--verify` gives other hourly records",
    ),
    "plant-not-credited": Description(
        "Plant not credited", "A plant has no methodology, or no crediting in the period"
    ),
}

# About the investment analysis.
IN_INVEST: dict[Code, Description] = {
    "no-irr": Description("No irr", "An alternative's cash flows have no single IRR. The message says why"),
    "ranked-by-npv": Description(
        "Ranked by npv",
        "An alternative with no IRR comes first by its NPV, so the design document must justify the "
        "discount rate",
    ),
    "not-conclusive": Description(
        "Not conclusive",
        "Several alternatives come first in some case, so the one that emits least is the baseline",
    ),
}

CODES = IN_TOTALS | OF_METHODOLOGIES | IN_STATUS | IN_PROGRAMME | IN_INVEST

# What lies between ER and ER_best.
DOUBTS: dict[Cause, LossCause] = {
    "gaps": LossCause("Missing readings", "missing time, substituted time, and months with no sample"),
    "precision": LossCause("Too few samples", "sample means that miss the confidence/precision"),
    "calibration": LossCause("Calibration overdue", "time in which an instrument was overdue"),
    "meter-uncertainty": LossCause("Meter uncertainty", "AM0013's `uncertainty` of an electricity meter"),
    "impossible-input": LossCause("Impossible input", "the worst case that an impossible input is given"),
    "other": LossCause("Other doubt", "any other doubt"),
}

# Each meaning follows the words "the claim is worked out as if".
BEYOND_BEST: dict[Cause, LossCause] = {
    "cold-flare": LossCause("Cold flare", "the flare's cold or unlit hours had its usual efficiency"),
    "unburnt-gas": LossCause(
        "Unburnt gas",
        "the same for any other [reason](gas.md#reasons), with an entry for each; and vented gas were burnt "
        "at 90 %",
    ),
    "cap": LossCause(
        "The cap",
        "the methane destroyed did not cap the claim or, in AMS-III.G v01, the design document's potential",
    ),
    "size-limit": LossCause("Size limit", "there were no small-scale limit"),
    "gas-balance": LossCause("Gas balance", "the gas collected and the gas used agreed"),
    "oxygen-not-shown": LossCause("Oxygen not shown", "the channel showed over 8 % oxygen all year"),
    "start-up-fuel": LossCause("Start up fuel", "the other fuel were within 1 %"),
}

CAUSES = DOUBTS | BEYOND_BEST


def description_of(code: Code) -> Description:
    """A code that is not listed, as in another release's answer, has no property and must stop nothing."""
    return CODES.get(code) or Description(code, "")
