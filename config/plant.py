"""The plant file, checked and put together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, PlainValidator, model_validator

from calc.calibration.instrument import Instrument
from calc.calibration.schedule import CalibrationSchedule
from calc.core.channel import FLARE_HOLD, Channel, ChannelContext
from calc.core.errors import suggest
from calc.core.journal_entries import Entry
from calc.core.periods import Calendar
from calc.core.settings import Context, Day, KeyProblem, Settings, in_unit
from calc.gas.stream import FLARES, UPGRADED, PlantContext, Stream
from calc.gas.substitution import GapPolicy, fillable
from calc.methodologies import METHODOLOGIES, methodology_model
from calc.methodologies.base import Methodology
from calc.tools.gwp import Standard
from config.plant_file import PlantFile
from config.tables.backup import Backup
from config.tables.export import Export
from config.tables.http import Http
from config.validation import PlantProblems, choose, problem, read_all, read_table, section

MAX_CHANNELS = 20_000
SECTIONS = (
    "plant",
    "http",
    "channels",
    "sources",
    "gas",
    "instruments",
    "methodology",
    "outputs",
    "alerts",
    "backup",
    "export",
)


def _read_zone(name: object) -> ZoneInfo:
    try:
        return ZoneInfo(str(name))
    except (KeyError, ValueError, OSError) as error:
        zones = available_timezones()
        by_city = [zone for zone in zones if zone.lower().endswith(f"/{name}".lower())]
        close = suggest(by_city[0] if by_city else str(name), zones)
        cure = close if close.startswith("Did") else 'Name one such as "Asia/Kolkata" or "UTC".'
        raise ValueError(f"{name!r} is not a time zone. {cure}") from error


def _read_year_start(written: object) -> tuple[int, int]:
    try:
        day = date.fromisoformat(f"2001-{written}")  # no leap year: 02-29 could not start every year
    except ValueError as error:
        raise ValueError('give the month and the day as text, such as "04-01"') from error
    return day.month, day.day


class Identity(Settings):
    """The `[plant]` table."""

    name: str = Field(min_length=1)
    timezone: Annotated[ZoneInfo, PlainValidator(_read_zone)]
    start: Day | None = None
    end: Day | None = None
    year_starts: Annotated[tuple[int, int], PlainValidator(_read_year_start)] = (1, 1)
    barometric_pressure: Annotated[float, in_unit("Pa", positive=True)] | None = None
    programme: Standard | None = None
    gap_policy: GapPolicy = "worst_case"
    data_dir: str = "data"

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise KeyProblem("end", f"{self.end} is before the start, {self.start}")
        if self.barometric_pressure and not 50e3 <= self.barometric_pressure <= 110e3:
            raise KeyProblem(
                "barometric_pressure", "the air's pressure lies between 50 and 110 kPa: check the unit"
            )
        return self


@dataclass(frozen=True)
class Plant:
    file: PlantFile
    identity: Identity
    http: Http | None
    context: PlantContext
    methodology: Methodology | None
    backup: Backup | None
    instruments: Mapping[str, Instrument]
    export: Export | None = None

    @property
    def name(self) -> str:
        return self.identity.name

    @property
    def channels(self) -> Mapping[str, Channel]:
        return self.context.channels

    @property
    def streams(self) -> Mapping[str, Stream]:
        return self.context.streams

    @property
    def calendar(self) -> Calendar:
        plant = self.identity
        return Calendar(plant.timezone, plant.start, plant.end, plant.year_starts)

    @cached_property
    def instrumented(self) -> frozenset[str]:
        """The channels that have an instrument on record."""
        return frozenset(name for each in self.instruments.values() for name in each.channels)

    @cached_property
    def substituted(self) -> frozenset[str]:
        """The streams whose gaps the substitution table may fill."""
        streams = self.streams if self.identity.gap_policy == "substitution" else {}
        return frozenset(name for name, stream in streams.items() if fillable(stream, self.channels))

    def schedule(self, entries: Iterable[Entry] = ()) -> CalibrationSchedule:
        return CalibrationSchedule(self.instruments, self.channels, self.identity.timezone, entries)


def load_plant(file: PlantFile) -> Plant:
    """All but `[sources]`, `[outputs]` and `[alerts]`, whose models belong to the layers above."""
    tables = file.tables
    if unknown := [name for name in tables if name not in SECTIONS]:
        raise PlantProblems(
            [problem([name], f"unknown section. {suggest(name, SECTIONS)}") for name in unknown]
        )
    if "plant" not in tables:
        raise PlantProblems(
            [problem(["plant"], "this section is missing: add it, with `name` and `timezone`")]
        )
    identity = read_table(Identity, tables["plant"], ["plant"], Context())
    barometric, folder = identity.barometric_pressure, file.folder
    http = read_table(Http, tables["http"], ["http"], Context(folder=folder)) if "http" in tables else None
    if len(section(file, "channels")) > MAX_CHANNELS:
        raise PlantProblems([problem(["channels"], f"a plant may have {MAX_CHANNELS:,} channels at most")])
    channels = _read_channels(file, Context(barometric=barometric))
    _check_weights(channels)
    model = _methodology_model(tables["methodology"]) if "methodology" in tables else None
    streams = _read_streams(file, model, ChannelContext(channels=channels, barometric=barometric))
    _refuse_shared_meters(streams)
    channels = _with_flare_holds(channels, streams)
    context = PlantContext(channels=channels, streams=streams, barometric=barometric, folder=folder)
    methodology = read_table(model, tables["methodology"], ["methodology"], context) if model else None
    if methodology:
        _refuse_uncounted_upgrading(methodology, streams)
    if methodology and identity.start is None:
        raise PlantProblems([problem(["plant", "start"], "a methodology needs the first day of crediting")])
    backup = read_table(Backup, tables["backup"], ["backup"], context) if "backup" in tables else None
    export = read_table(Export, tables["export"], ["export"], context) if "export" in tables else None
    wanted = {name: (Instrument, table) for name, table in section(file, "instruments").items()}
    instruments = read_all(wanted, "instruments", context)
    plant = Plant(file, identity, http, context, methodology, backup, instruments, export)
    if identity.gap_policy == "substitution" and not plant.substituted:
        cure = (
            "no gas stream qualifies: one needs a logged flow and methane, "
            "and `flame`, `exhaust_temperature` or `running` to show that its device ran"
        )
        raise PlantProblems([problem(["plant", "gap_policy"], cure)])
    return plant


def _read_channels(file: PlantFile, context: Context) -> dict[str, Channel]:
    wanted = {name: (Channel, table) for name, table in section(file, "channels").items()}
    return read_all(wanted, "channels", context)


def _methodology_model(table: Any) -> type[Methodology]:
    name = choose(table, "name", METHODOLOGIES, ["methodology"])
    version = choose(table, "version", METHODOLOGIES[name], ["methodology"])
    return methodology_model(name, version)


def _read_streams(
    file: PlantFile, model: type[Methodology] | None, context: ChannelContext
) -> dict[str, Stream]:
    """The methodology's flaring rules become part of each flare, so that a change rebuilds its hours."""

    def completed(table: object) -> object:
        if model and isinstance(table, dict) and table.get("use") in FLARES:
            return {"flaring": model.FLARING} | table
        return table

    wanted = {name: (Stream, completed(table)) for name, table in section(file, "gas").items()}
    return read_all(wanted, "gas", context)


def _refuse_uncounted_upgrading(methodology: Methodology, streams: Mapping[str, Stream]) -> None:
    """Upgraded gas would otherwise earn, with none of the emissions of upgrading it."""
    for name, stream in streams.items():
        if (stream.use in UPGRADED or stream.vent_gas) and getattr(methodology, "upgrading", None) is None:
            if "upgrading" in type(methodology).model_fields:
                cure = "upgrading has emissions of its own: describe it in a [methodology.upgrading] table"
            else:
                cure = f"{methodology.title} does not cover upgraded gas: use AMS-III.H, or AMS-III.G v08"
            raise PlantProblems([problem(["gas", name, "vent_gas" if stream.vent_gas else "use"], cure)])


def _check_weights(channels: Mapping[str, Channel]) -> None:
    flows = [name for name, channel in channels.items() if channel.amount_unit]
    for name, channel in channels.items():
        if channel.weighted_by is not None and channel.weighted_by not in flows:
            cure = (
                f"{channel.weighted_by!r} is no flow, counter or batch. {suggest(channel.weighted_by, flows)}"
            )
            raise PlantProblems([problem(["channels", name, "weighted_by"], cure)])


def _refuse_shared_meters(streams: Mapping[str, Stream]) -> None:
    users: dict[str, str] = {}
    for name, stream in streams.items():
        if (first := users.setdefault(stream.meter, name)) != name:
            cure = f"gas.{first} has the same meter, so the gas would count twice: give each stream its own"
            raise PlantProblems([problem(["gas", name, "flow"], cure)])


def _with_flare_holds(channels: Mapping[str, Channel], streams: Mapping[str, Stream]) -> dict[str, Channel]:
    witnesses = {name for stream in streams.values() for name in (stream.flame, stream.exhaust_temperature)}
    return {
        name: channel.model_copy(update={"hold": FLARE_HOLD})
        if name in witnesses and "hold" not in channel.model_fields_set
        else channel
        for name, channel in channels.items()
    }
