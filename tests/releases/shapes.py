"""The fields of JSON answers, with their types."""

from collections import defaultdict

_TYPES = {
    type(None): "null",
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    list: "list",
    dict: "object",
}
# Their keys are a plant's names or counts, or sentences, and no part of the interface.
_BY_NAME = ("samples", "substituted", "sources", "seen", "files", "set_aside", "bad", "rejected", "skipped")


class Shapes:
    """`fields` has each answer's paths, and `evidence` those of each finding code, wherever it appeared."""

    def __init__(self):
        self.fields, self.evidence = defaultdict(set), defaultdict(set)

    def add(self, name, answer):
        self._walk(self.fields, f"{name}: $", answer)
        return answer

    def _walk(self, found, path, value):
        path = path.replace(".inputs[].inputs[]", ".inputs[]")  # a tree's depth is no part of its shape
        found[path].add(_TYPES[type(value)])
        if isinstance(value, list):
            for item in value:
                self._walk(found, f"{path}[]", item)
        elif isinstance(value, dict):
            for key, item in value.items():
                if key == "evidence" and "code" in value:
                    self._walk(self.evidence, f"{value['code']}: evidence", item)
                    item = {}
                self._walk(found, f"{path}.{'NAME' if path.rpartition('.')[2] in _BY_NAME else key}", item)
