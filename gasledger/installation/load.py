"""A whole plant file: the plant, with its sources and its equations."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from calc.accounting.estimate import Estimate
from calc.accounting.totals import Account
from calc.core.errors import BadInput
from calc.monitoring.ex_ante import ExAnteInputs
from calc.monitoring.ex_post import ExPostInputs
from config.plant import Plant, load_plant
from config.plant_file import read_plant_file
from config.validation import PlantProblems, choose, problem, read_all, read_table, section
from gasledger.installation.alerts_table import Alerts
from gasledger.installation.outputs_table import Outputs
from ingest.mqtt.broker import Broker
from ingest.registry import PROTOCOLS, source_model
from ingest.source import Site, Source

_RESERVED = ("import", "api", "daemon")  # origins of readings that come from no source


@dataclass(frozen=True)
class Installation:
    plant: Plant
    sources: Mapping[str, Source]
    outputs: Outputs
    alerts: Alerts | None = None

    @property
    def site(self) -> Site:
        plant = self.plant
        return Site(plant.name, plant.identity.timezone, plant.channels, plant.file.data_dir)

    @property
    def live_channels(self) -> dict[str, str]:
        """Each one's source."""
        return {channel: name for name, source in self.sources.items() for channel in source.live_channels()}

    def monitored(self) -> ExPostInputs:
        plant = self.plant
        return ExPostInputs(
            plant.channels, plant.streams, plant.calendar, plant.instrumented, plant.substituted
        )

    def account(self) -> Account:
        plant = self.plant
        if plant.methodology is None:
            raise BadInput(
                f"{plant.file.path} has no [methodology], so there are no totals: "
                "add one, or ask for `records`"
            )
        estimate = Estimate(plant.methodology, ExAnteInputs(plant.channels, plant.streams, plant.calendar))
        return Account(plant.methodology, self.monitored(), estimate, plant.identity.programme)


def load(path: Path) -> Installation:
    file = read_plant_file(path)
    try:
        plant = load_plant(file)
        tables = section(file, "sources")
        models = {
            name: (source_model(choose(table, "type", PROTOCOLS, ["sources", name])), table)
            for name, table in tables.items()
        }
        sources = read_all(models, "sources", plant.context)
        _refuse_clashes(sources)
        outputs = read_table(Outputs, file.tables.get("outputs", {}), ["outputs"], plant.context)
        written = file.tables.get("alerts")
        alerts = None if written is None else read_table(Alerts, written, ["alerts"], plant.context)
        _refuse_shared_client_id(sources, outputs, alerts)
    except PlantProblems as found:
        raise PlantProblems([f"{path}: {line}" for line in found.lines]) from None
    return Installation(plant, sources, outputs, alerts)


def _refuse_shared_client_id(sources: Mapping[str, Source], outputs: Outputs, alerts: Alerts | None) -> None:
    tables: dict[str, object] = {f"sources.{name}": source for name, source in sources.items()}
    for key, ours in (("outputs.mqtt", outputs.mqtt), ("alerts.mqtt", alerts and alerts.mqtt)):
        if not ours or not ours.client_id:
            continue
        for name, other in tables.items():
            if (
                isinstance(other, Broker)
                and other.address == ours.address
                and other.client_id == ours.client_id
            ):
                cure = f"{name} has it too, so the broker would drop each in turn: choose another"
                raise PlantProblems([problem([key, "client_id"], cure)])
        tables[key] = ours


def _refuse_clashes(sources: Mapping[str, Source]) -> None:
    readers: dict[str, str] = {}
    for name, source in sources.items():
        if name in _RESERVED:
            raise PlantProblems([problem(["sources", name], "this name is taken: choose another")])
        for channel in source.live_channels():
            if (first := readers.setdefault(channel, name)) != name:
                cure = f"sources.{first} reads it too: a channel has one source, so add a second channel"
                raise PlantProblems([problem(["sources", name, "read", channel], cure)])
