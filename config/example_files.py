"""The example plant files that ship with the product, one for each version of each methodology."""

from importlib.resources import files

from calc.core.errors import BadInput, suggest
from calc.methodologies import METHODOLOGIES


def template(name: str, version: int | None) -> str:
    """With no version, the first that the registry lists."""
    names = {known.lower(): known for known in METHODOLOGIES}
    if name.lower() not in names:
        raise BadInput(f"--methodology: {name!r} is not known. {suggest(name, METHODOLOGIES)}")
    versions = list(METHODOLOGIES[names[name.lower()]])
    if version is not None and version not in versions:
        raise BadInput(
            f"--version: {name} has no version {version}. Choose from: {', '.join(map(str, versions))}."
        )
    file_name = f"{name.lower().replace('.', '-')}-v{version or versions[0]:02}.toml"
    return (files("config") / "examples" / file_name).read_text(encoding="utf-8")
