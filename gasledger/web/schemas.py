"""Bodies and answers, as the OpenAPI document shows them."""

from typing import Any, get_args

from pydantic import ConfigDict, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import LiteralSchema, TypedDictSchema
from typing_extensions import get_original_bases, is_typeddict

from aggregate.chain.head import Head
from calc.core.journal_entries import Kind
from gasledger.ledger.results import AnnotatedTotals, EntryResult, Explanation, Status, Totals

Schema = dict[str, Any]
Answers = dict[int | str, dict[str, Any]]


_REFERENCE = "#/components/schemas/{model}"
_RESULTS = AnnotatedTotals | Totals | Explanation | Status | EntryResult | Head


class _ResultSchemas(GenerateJsonSchema):
    def literal_schema(self, schema: LiteralSchema) -> Schema:
        """A later release may add a code or a kind, which a client made from this must still read."""
        return {"type": "string", "examples": schema["expected"]}

    def typed_dict_schema(self, schema: TypedDictSchema) -> Schema:
        """Pydantic leaves out the descriptions of inherited fields."""
        own = super().typed_dict_schema(schema)
        for base in filter(is_typeddict, get_original_bases(schema["cls"])):
            for name, field in result_schemas(base)[base.__name__]["properties"].items():
                if "description" in field:
                    own["properties"][name].setdefault("description", field["description"])
        return own


def result_schemas(results: Any = _RESULTS) -> dict[str, Schema]:
    """By name, for the document's components. They come from the types of the results."""
    adapter = TypeAdapter[Any](list[results], config=ConfigDict(use_attribute_docstrings=True))
    return dict(adapter.json_schema(ref_template=_REFERENCE, schema_generator=_ResultSchemas)["$defs"])


def _named(result: type) -> Schema:
    return {"$ref": _REFERENCE.format(model=result.__name__)}


def _of(kind: str | list[str], description: str, **more: object) -> Schema:
    return {"type": kind, "description": description, **more}


def _object(*required: str, **properties: Schema) -> Schema:
    return {"type": "object", "required": list(required), "properties": properties}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _content(schema: Schema, **more: object) -> Schema:
    return {"content": {"application/json": {"schema": schema, **more}}}


def _answer(description: str, schema: Schema) -> Answers:
    return {200: {"description": description} | _content(schema)}


def _route(body: Schema, answers: Answers) -> dict[str, Any]:
    return {"openapi_extra": {"requestBody": {"required": True} | body}, "responses": answers}


_ERROR = _object(
    "detail",
    detail=_of("string", "The cause and the cure."),
    field=_of("string", "The field or parameter at fault, if it is one."),
    index=_of("integer", "The reading at fault, counted from 0."),
)
_REFUSALS = (
    "400: bad input. 401: no valid token. 403: a viewer's write, or another site's request. "
    "413: too large. 429: many wrong tokens."
)
ERRORS: Answers = {
    "4XX": {"description": _REFUSALS} | _content(_ERROR),
    503: {"description": "The box is busy, or its disk is full. Try again."} | _content(_ERROR),
}

_CHANNEL = _of("string", "A channel of the plant file.")
_TIME = _of("string", "ISO 8601. Without a zone it is plant time, and a bare date is 00:00.")
TOTALS = _answer(
    "As `gasledger totals --format json` prints it.", {"anyOf": [_named(AnnotatedTotals), _named(Totals)]}
)
EXPLANATION = _answer("As `gasledger explain --format json` prints it.", _named(Explanation))
STATUS = _answer("As `gasledger status --format json` prints it.", _named(Status))
ENTRIES = _answer("The oldest first.", _list(_named(EntryResult)))
HEAD = _answer("The newest link.", _named(Head))
RECORDS = _answer(
    "By channel, then by time.",
    _list(
        _object(
            channel=_CHANNEL,
            start=_TIME,
            value=_of(["number", "null"], "An amount or a mean. Nothing is filled in."),
            unit=_of("string", "Of the value."),
            coverage=_of("number", "From 0 to 1."),
        )
    ),
)
READINGS = _answer(
    "One page.",
    _list(
        _object(
            time=_TIME,
            channel=_CHANNEL,
            value=_of(["number", "null"], "In the channel's unit."),
            quality=_of("string", "good, or why not."),
        )
    ),
)
ZIP: Answers = {200: {"description": "One folder, named for the period.", "content": {"application/zip": {}}}}

_COUNTS = _object(
    stored=_of("integer", "New readings."),
    bad=_of("integer", "Those of them that count as bad, such as values outside the channel's range."),
    repeated=_of("integer", "Readings that were stored already."),
    set_aside=_of("object", "Counts by reason, such as conflict or clock-fault."),
)
_READING = _object(
    "channel",
    "time",
    "value",
    channel=_CHANNEL,
    time=_of(["string", "number"], f"{_TIME['description']} Or a count since 1970, in s, ms, µs or ns."),
    value=_of(["number", "string", "boolean", "null"], 'In the channel\'s unit, or as "15.2 g/L".'),
    unit=_of("string", "Of the value, if not the channel's."),
)
POST_READINGS = _route(
    _content(
        _object("readings", readings=_list(_READING)),
        example={"readings": [{"channel": "cod_in", "time": "2025-03-04 09:00", "value": "15.2 g/L"}]},
    ),
    _answer("What became of them.", _COUNTS),
)
_DRAFT = _object(
    "kind",
    "reason",
    kind=_of("string", "void and replace are corrections.", enum=list(get_args(Kind))),
    reason=_of("string", "Why, for the verifier."),
    channel=_of(["string", "array"], "One channel or several."),
    at=_of("string", "The time of one reading, in place of from and to."),
    value=_of(["number", "string"], "For replace: the right value."),
    was=_of(["number", "string"], "Picks one of the samples or tickets that share an instant."),
    instrument=_of("string", "For calibration: its name in [instruments]. `at` is when it was done."),
    error=_of("string", 'For calibration: the error that was found, such as "0.4 %".'),
    certificate=_of("string", "For calibration: the certificate's number."),
    withdraws=_of("integer", "For withdrawal: the entry's id."),
    **{"from": _TIME, "to": _of("string", "The span's end. A bare date is included.")},
)
POST_ENTRY = _route(
    _content(
        _DRAFT, example={"kind": "note", "from": "2025-03-04", "to": "2025-03-04", "reason": "Desludged"}
    ),
    _answer("The entry, as the journal lists it.", _named(EntryResult)),
)
POST_FILE = _route(
    {"content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}},
    _answer("The counts, and what was skipped. A dry run gives `read_as` and `channels` instead.", _COUNTS),
)
