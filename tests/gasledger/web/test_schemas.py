"""Real answers fit the OpenAPI document, and have no field that it leaves out."""

from contextlib import closing

import pytest
from jsonschema import Draft202012Validator

from calc.core.readings import Batch, Reject
from tests.gasledger.web.api import serving
from tests.support.example_plants import example_text, fill
from tests.support.packages import HALF_HOURLY, enter
from tests.support.plants import RunningPlant


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    text = example_text("ams-iii-h-v19", "2025-01-20").replace(
        "[plant]", '[plant]\ngap_policy = "substitution"'
    )
    with closing(
        fill(RunningPlant(tmp_path_factory.mktemp("plant"), text, "2025-02-10"), HALF_HOURLY)
    ) as plant:
        enter(plant, "closing", "2025-01-20", "2025-01-31")
        enter(plant, "void", "2025-01-25", "2025-01-25", channel=next(iter(plant.ledger.plant.channels)))
        (batch := Batch("broker")).rejects.append(Reject("not-json", "{"))
        plant.ledger.store.commit([batch])
        with serving(plant) as api:
            yield api


def misfits(document, path, body):
    closed = {
        name: x | {"additionalProperties": False} for name, x in document["components"]["schemas"].items()
    }
    schema = document["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
    validator = Draft202012Validator(schema | {"components": {"schemas": closed}})
    return [error.message for error in validator.iter_errors(body)]


@pytest.mark.parametrize(
    "asked",
    [
        "/api/totals",
        "/api/totals?uncorrected=true",
        "/api/totals?from=2025-01-20&to=2025-01-31",
        "/api/explain",
        "/api/explain?term=credits&depth=1",
        "/api/status",
        "/api/entries",
        "/api/chain?check=true",
    ],
)
def test_an_answer_fits_its_schema(api, asked):
    status, body, _ = api.get(asked)
    assert status == 200
    assert misfits(api.get("/openapi.json").body, asked.partition("?")[0], body) == []


def test_the_plant_gives_the_optional_fields(api):
    totals, status = api.get("/api/totals").body, api.get("/api/status").body
    assert totals["closed"] and totals["entries"] and totals["years"][0]["substituted"]
    assert any(source["rejected"] for source in status["sources"])


@pytest.mark.parametrize("change", [{"credits": "many"}, {"tonnes": 1}])
def test_a_wrong_or_unknown_field_does_not_fit(api, change):
    totals = api.get("/api/totals").body
    totals["total"] |= change
    assert misfits(api.get("/openapi.json").body, "/api/totals", totals)


def test_fields_are_described_and_a_later_code_would_fit(api):
    schemas = api.get("/openapi.json").body["components"]["schemas"]
    assert schemas["YearResult"]["properties"]["BE"]["description"].startswith("Baseline emissions")
    code = schemas["FindingResult"]["properties"]["code"]
    assert "precision-missed" in code["examples"] and "enum" not in code
