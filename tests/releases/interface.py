"""What a release offers, as lists that a person can read, and what in a later one would break with them.

A list has a line for each thing: its name and, after ` = `, the words that describe it, joined by ` | `.
`make.py` runs this module in the release's own Python, to write the lists into a folder.
"""

import re
import sys
import tempfile
from pathlib import Path

from tests.releases import declared
from tests.releases.product import CHECKOUT, command
from tests.releases.tour import tour

_JSON_TYPES = {"null", "boolean", "integer", "number", "string", "list", "object"}
DECLARED = {
    "commands": declared.commands,
    "plant-file": declared.plant_file_keys,
    "environment": declared.environment_variables,
}


def read_list(path):
    lines = (line.partition(" = ") for line in path.read_text().splitlines())
    return {name: set(words.split(" | ")) - {""} for name, _, words in lines}


def write_list(path, things):
    lines = (f"{name} = {' | '.join(sorted(things[name]))}".removesuffix(" = ") for name in sorted(things))
    path.write_text("\n".join(lines) + "\n")


def breaks(then, now):
    """More is no break, unless a user must give it."""
    for name, words in then.items():
        if name not in now:
            yield f"{name} is gone"
        elif words and words <= _JSON_TYPES:
            if not _same_type(words - {"null"}, now[name] - {"null"}):
                yield f"{name} was {' or '.join(sorted(words))}, and is {' or '.join(sorted(now[name]))}"
        elif lost := words - now[name] - {"required"}:
            yield f"{name} is no longer: {', '.join(sorted(lost))}"
    for name in now.keys() - then.keys():
        if "required" in now[name] and re.sub(r"[ .][^ .]*$", "", name) in then:
            yield f"{name} is new, and required"


def _same_type(then, now):
    """Of a field that was only ever null, no type is known. A whole number is also a number."""
    return not then or (bool(now) and now <= then | ({"integer"} if "number" in then else set()))


def _codes_in_the_manual():
    """A release's own tests hold that page to its code."""
    page = (CHECKOUT / "docs" / "findings.md").read_text().partition("\n## Checks")[0]
    cells = re.findall(r"(?m)^\| (`.*?) \|", page)
    return {code: set() for cell in cells for code in re.findall(r"`([^`]+)`", cell)}


def _write(folder):
    (examples := folder / "examples").mkdir(parents=True)
    for name, version, _ in declared.methodologies():
        text = command("init", "--methodology", name, "--version", version).stdout
        (examples / f"{name.lower().replace('.', '-')}-v{version:02}.toml").write_text(text)
    (folder / "investment.toml").write_text(command("invest", "--example").stdout)
    with tempfile.TemporaryDirectory() as scratch:
        lists = tour(Path(scratch)) | {name: listing() for name, listing in DECLARED.items()}
    for name, things in (lists | {"finding-codes": _codes_in_the_manual()}).items():
        write_list(folder / f"{name}.txt", things)


if __name__ == "__main__":
    _write(Path(sys.argv[1]))
