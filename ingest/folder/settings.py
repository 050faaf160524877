"""A `[sources.NAME]` table with `type = "folder"`."""

from typing import Literal

from pydantic import field_validator

from calc.core.settings import Seconds
from config.fields import LocalPath
from ingest.files.options import FileOptions, Texts
from ingest.source import Source


class FolderSource(Source, FileOptions):
    type: Literal["folder"]
    path: LocalPath
    pattern: Texts = ("*.csv", "*.tsv", "*.txt", "*.dat", "*.xlsx", "*.parquet")
    subfolders: bool = False
    poll: Seconds = 5.0
    settle: Seconds = 30.0
    whole_files: bool = False

    @field_validator("pattern")
    @classmethod
    def _names_only(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        if not patterns or any(not pattern or "/" in pattern for pattern in patterns):
            raise ValueError(
                'give a pattern for file names, such as "*.csv". To look deeper, set subfolders = true'
            )
        return patterns

    def spell(self, key: str, value: str) -> str:
        if key == "censored":
            channel, _, rules = value.rpartition("=")
            return f'censored = {{ {channel} = "{rules}" }}'
        return f'{key} = "{value}"'

    def live_channels(self) -> list[str]:
        """None: the SCADA goes on writing while the daemon is down, so its readings do not end."""
        return []
