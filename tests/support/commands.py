"""The `gasledger` command: in this process, in a forked one, or in a new Python.

A new Python spends two seconds on imports, so use one only where its start is the subject. All three go
through `main()`, with its messages and exit statuses.
"""

import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

import typer

from gasledger.cli.app import main

COMMAND = [sys.executable, "-m", "gasledger"]

_parser = cache(typer.main.get_command)  # building it takes longer than most commands do
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["gasledger.cli.app", "gasledger.daemon.daemon", "gasledger.web.server", "pint", __name__]
)


def gasledger(*arguments, status=0, **environment):
    """Runs it in this process. It must end with that status, and never with a traceback."""
    argv, ended = ["gasledger", *map(str, arguments)], 0
    with tempfile.TemporaryDirectory() as folder:
        # Real files, since `main()` uses the descriptor.
        out, err = Path(folder, "out"), Path(folder, "err")
        with (
            redirect_stdout(out.open("w", encoding="utf-8")) as stdout,
            redirect_stderr(err.open("w", encoding="utf-8", errors="backslashreplace")) as stderr,
            stdout,
            stderr,
            _as_in_a_new_process(argv, environment),
        ):
            try:
                main()
            except SystemExit as end:
                ended = end.code or 0
        return _checked(
            subprocess.CompletedProcess(argv, ended, out.read_text("utf-8"), err.read_text("utf-8")), status
        )


@contextmanager
def _as_in_a_new_process(argv, environment):
    """Without pytest's log handlers. What a command sets for its whole process is put back."""
    with ExitStack() as stack:
        stack.enter_context(patch.object(sys, "argv", argv))
        stack.enter_context(patch.dict(os.environ, {key: str(each) for key, each in environment.items()}))
        stack.enter_context(patch.object(tempfile, "tempdir", None))
        stack.enter_context(patch.object(logging.root, "handlers", []))
        stack.enter_context(patch("typer.main.get_command", _parser))
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.getsignal(number))
        for logger in map(logging.getLogger, ("", "gasledger", "ingest", "aggregate", "apscheduler")):
            stack.callback(logger.setLevel, logger.level)
        yield


def gasledger_in_new_python(*arguments, status=0, **environment):
    """As `gasledger`, for what Python reads only as it starts, such as TZ or PYTHONHASHSEED."""
    command = [*COMMAND, *map(str, arguments)]
    return _checked(
        subprocess.run(command, capture_output=True, text=True, env=os.environ | environment), status
    )


def _checked(result, status):
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, f"it ended with {result.returncode}: {result.stderr}"
    return result


class ForkedCommand:
    """A process of its own, forked from one that has only done the imports. Its methods are Popen's."""

    def __init__(self, arguments, log, environment):
        self._process = _FORKS.Process(target=_forked, args=(arguments, log, os.environ | environment))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, "the process did not end"
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


def _forked(arguments, log, environment):
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), sys.stderr.fileno())
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["gasledger", *map(str, arguments)]
    main()
