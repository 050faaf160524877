"""Instrument profiles: register maps that fill in a point's keys from its name."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from calc.core.errors import suggest
from calc.core.settings import KeyProblem, Settings

_FOLDER = files("config") / "instruments"
_MEASUREMENT_KEYS = ("scale", "offset", "unit", "missing")


class Profile(Settings):
    title: str
    standing: str  # how far the map has been checked
    source: str
    points: dict[str, dict[str, Any]]


def instruments() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")
    )


@cache
def profile(instrument: str) -> Profile:
    return Profile.model_validate(tomllib.loads((_FOLDER / f"{instrument}.toml").read_text(encoding="utf-8")))


def check_instrument(instrument: object, path: tuple[str, ...]) -> None:
    if instrument is not None and instrument not in instruments():
        message = f"there is no profile {instrument!r}. {suggest(str(instrument), instruments())}"
        raise KeyProblem((*path, "instrument"), message)


def profile_keys(
    instrument: str | None, point: object, path: tuple[str, ...], *, code: bool
) -> dict[str, Any]:
    """The keys that `point` stands for. A `code`, such as a status, takes only those that locate it."""
    if instrument is None:
        raise KeyProblem(
            path,
            f"{point!r} names a point of a profile, and no `instrument` is set. Add one "
            f'({", ".join(instruments())}), or give an address: {{ holding = 0, type = "float32" }}',
        )
    points = profile(instrument).points
    if not isinstance(point, str) or point not in points:
        raise KeyProblem(path, f"{instrument} has no point {point!r}. {suggest(str(point), points)}")
    return {key: value for key, value in points[point].items() if not (code and key in _MEASUREMENT_KEYS)}
