"""The `[backup]` table."""

from pydantic import Field, model_validator

from calc.core.settings import KeyProblem, Seconds, Settings
from config.fields import LocalPath


class Backup(Settings):
    folder: LocalPath | None = None  # by default, `backups` in the data folder
    every: Seconds = 86_400
    keep: int = Field(default=7, ge=1, strict=True)

    @model_validator(mode="after")
    def _is_not_constant(self) -> "Backup":
        if self.every < 1:
            raise KeyProblem("every", 'give a second or more, such as "1 d"')
        return self
