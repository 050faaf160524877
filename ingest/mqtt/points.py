"""An entry of `[sources.NAME.read]`: where in which messages a channel's readings are."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from calc.core.settings import KeyProblem, Settings
from ingest.mqtt.paths import ABSENT, JsonPath, WrittenPath, parse_path
from ingest.mqtt.topics import TopicFilter

# For each shape: the object that holds the values, and the key of the time.
_SHAPES = {"telegraf": ("fields", "timestamp"), "thingsboard": ("values", "ts")}


def label(found: object) -> str:
    """A tag or a quality as text to compare, since senders differ on 192, 192.0 and "192"."""
    if type(found) is str:
        return found
    if found is ABSENT or found is None:
        return "absent"
    return str(found).lower().removesuffix(".0")


def _read_conditions(table: Any, prefix: str = "") -> tuple[tuple[JsonPath, str], ...]:
    if not isinstance(table, dict):
        raise ValueError('give a table of paths and what they must hold, such as { id = "FT-101" }')
    conditions: list[tuple[JsonPath, str]] = []
    for key, wanted in table.items():
        if isinstance(wanted, dict):  # TOML reads `tags.line = 1` as a table in a table
            conditions += _read_conditions(wanted, f"{prefix}{key}.")
        elif isinstance(wanted, str | int | float):
            conditions.append((parse_path(prefix + key), label(wanted)))
        else:
            raise ValueError(f"{key} should be compared with one text, number, true or false")
    return tuple(conditions)


def _read_good(written: Any) -> frozenset[str]:
    codes = written if isinstance(written, list) else [written]
    if not codes or not all(isinstance(code, str | int | float) for code in codes):
        raise ValueError('list what the quality field holds for a good reading, such as [0, "Good"]')
    return frozenset(label(code).lower() for code in codes)


class TopicPoint(Settings):
    topic: TopicFilter
    shape: Literal["telegraf", "thingsboard"] | None = None
    value: WrittenPath | None = None
    time: WrittenPath | None = None
    quality: WrittenPath | None = None
    good: Annotated[frozenset[str], PlainValidator(_read_good)] = frozenset({"true", "good", "ok", "192"})
    each: WrittenPath | None = None
    where: Annotated[tuple[tuple[JsonPath, str], ...], PlainValidator(lambda it: _read_conditions(it))] = ()

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.value is None and (self.shape or self.time or self.quality or self.where):
            raise KeyProblem("value", 'the payload is JSON, so say where the value is: value = "gas.ch4"')
        if "good" in self.model_fields_set and self.quality is None:
            raise KeyProblem("quality", "`good` lists the codes of a quality field: add that field's path")
        return self

    @property
    def value_path(self) -> JsonPath:
        path = self.value or JsonPath(())
        if self.shape is None or path.from_top:
            return path
        holder = _SHAPES[self.shape][0]
        return path if len(path.keys) > 1 and path.keys[0] == holder else JsonPath((holder, *path.keys))

    @property
    def time_path(self) -> JsonPath | None:
        """None if its readings are stamped on receipt."""
        return self.time or (JsonPath((_SHAPES[self.shape][1],)) if self.shape else None)

    @property
    def records_path(self) -> JsonPath | None:
        """Where an array of records may be. Telegraf has one only when it sends in batches."""
        keys = self.value_path.keys
        if self.each is None and (not keys or isinstance(keys[0], int)):
            return None  # a bare number, or one record that is itself an array
        return self.each or JsonPath(("metrics",) if self.shape == "telegraf" else ())
