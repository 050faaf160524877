"""Each operation gives the same, whether a command runs it or asks a daemon for it."""

import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import polars as pl
import pytest

from calc.core.errors import BadInput, Failure
from calc.core.readings import Outcome
from config.plant_file import read_plant_file
from gasledger.exchange.format.differences import json_differences
from gasledger.remote import operations
from gasledger.remote.client import Direct, Remote
from gasledger.remote.server import ControlSocket
from tests.support.environment import ROOT
from tests.support.packages import contents, without_workbook_and_pdf, works

DAY = {"first": "2025-01-20", "last": "2025-01-20"}
NOTE = {"kind": "note", "from": "2025-01-20", "to": "2025-01-20", "author": "analyst", "reason": "desludged"}
QUESTIONS = {
    "totals": (DAY,),
    "explain": (DAY, "BE", 2),
    "status": (),
    "records": (DAY, "day", []),
    "readings": (DAY, [], False),
    "entries": (),
    "seal": (True,),
    "export_name": (),
}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with closing(works(tmp_path_factory.mktemp("plant"), "2025-01-22")) as running:
        ledger = running.ledger
        ledger.enter(NOTE)
        with closing(ControlSocket(ledger.store.folder, lambda: ledger, ledger.status)):
            yield running


@pytest.fixture
def clients(plant):
    return Direct(plant.ledger), Remote(plant.ledger.plant.file)


def test_every_operation_is_tried_here():
    others = {"enter", "import_frames", "backup", "package", "export_files"}
    assert operations.OPERATIONS.keys() == QUESTIONS.keys() | others


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_has_one_answer(clients, name):
    operation = operations.OPERATIONS[name]
    answers = [client.ask(operation, *QUESTIONS[name]) for client in clients]
    direct, remote = map(list, answers) if operation.streams else answers
    assert direct
    assert list(json_differences(remote, direct)) == []


def test_an_entry_is_taken_either_way(clients):
    first, second = (client.ask(operations.enter, NOTE) for client in clients)
    assert second == first | {"id": first["id"] + 1}


def test_frames_that_were_imported_one_way_are_repeats_the_other(plant, clients):
    channel = next(name for name, each in plant.ledger.plant.channels.items() if each.is_flow)
    time = datetime(2025, 1, 21, 3, 7, tzinfo=UTC)
    frame = pl.DataFrame({"time": [time], "channel": channel, "value": 5.0, "quality": 0, "place": 0})
    outcomes = [client.ask(operations.import_frames, "import:a.csv", [frame]) for client in clients[::-1]]
    assert outcomes == [Outcome(1, 0, {}, 0), Outcome(0, 1, {}, 0)]


def test_a_daemon_leaves_a_backup_in_its_own_folder(plant, clients, tmp_path):
    direct, remote = (client.ask(operations.backup, tmp_path / "backup") for client in clients)
    assert (direct, remote.parent) == (tmp_path / "backup", plant.ledger.store.folder)
    assert direct.is_file() and remote.is_file()


def test_a_package_has_the_same_readings_either_way(clients, tmp_path):
    with without_workbook_and_pdf():
        for number, client in enumerate(clients):
            assert client.ask(operations.package, DAY, tmp_path / str(number))["to"] == DAY["last"]
    assert contents(tmp_path / "0").keys() == contents(tmp_path / "1").keys()
    assert contents(tmp_path / "0" / "readings") == contents(tmp_path / "1" / "readings") != {}


def test_an_export_has_the_same_files_either_way(clients):
    direct, remote = (
        {name: path.read_bytes() for name, path in client.ask(operations.export_files, None, [])}
        for client in clients
    )
    assert "manifest.json" in direct
    assert direct == remote


def test_only_writes_are_refused_while_the_daemon_runs_another_plant_file(plant, capsys):
    client = Remote(replace(read_plant_file(plant.folder / "plant.toml"), digest="of an edited file"))
    assert client.ask(operations.totals, DAY)["from"] == DAY["first"]
    assert "This answer follows the running one" in capsys.readouterr().err
    with pytest.raises(BadInput, match="send it SIGHUP"):
        client.ask(operations.package, DAY, plant.folder / "refused")
    assert not (plant.folder / "refused").exists()


def test_an_older_daemon_names_the_operation_that_it_lacks(clients):
    with pytest.raises(Failure, match="does not know 'later': restart it"):
        clients[1].ask(replace(operations.entries, name="later", streams=False))


def test_a_command_that_the_daemon_answers_loads_neither_duckdb_nor_polars(plant):
    program = (
        "import sys; from gasledger.cli.app import app; "
        "app(['journal', sys.argv[1]], standalone_mode=False); "
        "print(sorted({'duckdb', 'polars'} & sys.modules.keys()))"
    )
    command = [sys.executable, "-c", program, plant.folder / "plant.toml"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "desludged" in done.stdout
    assert done.stdout.splitlines()[-1] == "[]"
