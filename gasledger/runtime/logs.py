"""Logs on standard error: one line for each event, with the priority prefix that journald reads."""

import logging
import os
import sys

from gasledger.runtime.safe_text import printable

_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}


class _OneLine(logging.Formatter):
    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        text = printable(super().format(record).replace("\n", " | "))
        if self._journal:  # it adds the time itself
            return f"<{_PRIORITIES.get(record.levelno, 2)}>{text}"
        return f"{self.formatTime(record, '%Y-%m-%dT%H:%M:%S%z')} {record.levelname.lower()}: {text}"


def start_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_OneLine(journal="JOURNAL_STREAM" in os.environ))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("gasledger", "ingest", "aggregate"):
        logging.getLogger(package).setLevel(level)
    # It warns each time that a long rebuild makes it skip a run, which is as intended.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
