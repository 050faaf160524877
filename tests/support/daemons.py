"""The real daemon, in a process of its own."""

import json
import signal
import urllib.error
import urllib.request

from gasledger.remote import operations
from gasledger.remote.client import open_ledger
from tests.support.commands import ForkedCommand
from tests.support.environment import free_port, wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def http_get(port, path):
    """The status and the JSON body; (None, None) while nothing listens."""
    try:
        with _DIRECT.open(f"http://127.0.0.1:{port}{path}", timeout=60) as response:
            return response.status, json.load(response)
    except urllib.error.HTTPError as refusal:
        return refusal.code, json.load(refusal)
    except OSError:
        return None, None


def http_text(port, path):
    """The content type and the body."""
    with _DIRECT.open(f"http://127.0.0.1:{port}{path}", timeout=60) as response:
        return response.headers["Content-Type"], response.read().decode()


class RunningDaemon:
    """The plant file gets an [http] table. Leaving the block ends the daemon, if the test has not."""

    def __init__(self, folder, toml, environment=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.path, self.port, self._log = folder / "plant.toml", free_port(), folder / "daemon.log"
        self._environment = environment or {}
        self.write(toml)

    def write(self, toml):
        self.path.write_text(f'{toml}\n[http]\nlisten = "127.0.0.1:{self.port}"\n')

    def start(self):
        self._log.touch()
        self.process = ForkedCommand(["run", self.path], self._log, self._environment)

        def collecting():
            assert self.process.poll() is None, self.log
            return self.get("/api/health")[0] == 200

        wait_for(collecting, 60)
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(60)

    def reload(self, toml):
        """Returns what it logged about it."""
        before = len(self.log)
        self.write(toml)
        self.process.send_signal(signal.SIGHUP)
        return wait_for(lambda: "reloaded" in self.log[before:] and self.log[before:])

    __enter__ = start

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        assert "Traceback" not in self.log, self.log

    @property
    def log(self):
        return self._log.read_text()

    def get(self, path):
        return http_get(self.port, path)

    def readings(self, channel):
        with open_ledger(self.path) as ledger:
            return [row for page in ledger.ask(operations.readings, {}, [channel], False) for row in page]

    def good(self, channel):
        return [row["value"] for row in self.readings(channel) if row["quality"] == "good"]

    def status(self):
        with open_ledger(self.path) as ledger:
            return ledger.ask(operations.status)

    def source(self, name):
        return next(row for row in self.status()["sources"] if row["source"] == name)
