"""Every error has one shape: a sentence in `detail`, and the `field` if one is at fault."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from calc.core.errors import BadInput, Failure, FieldProblem


class ItemProblem(FieldProblem):
    """A field of one of the items in a request's list."""

    def __init__(self, index: int, field: str, cure: str) -> None:
        super().__init__(field, cure)
        self.index = index


def refusal(error: Exception) -> Response:
    match error:
        case HTTPException():
            return JSONResponse({"detail": error.detail}, error.status_code, error.headers)
        case ItemProblem():
            return JSONResponse({"detail": error.cure, "field": error.field, "index": error.index}, 400)
        case FieldProblem():
            return JSONResponse({"detail": error.cure, "field": error.field}, 400)
        case Failure():
            return JSONResponse({"detail": str(error)}, 400 if isinstance(error, BadInput) else 503)
        case RequestValidationError():
            first = error.errors()[0]
            field = str(first["loc"][:2][-1])
            cure = (
                first["msg"]
                .replace("Input", field, 1)
                .replace("Field required", f"{field} is missing: add it")
            )
            return JSONResponse({"detail": cure, "field": field}, 400)
        case ClientDisconnect():
            return JSONResponse({"detail": "the request was cut short"}, 400)
    return JSONResponse({"detail": "gasledger failed on this request: the daemon's log has the cause"}, 500)


def answer_errors(app: FastAPI) -> None:
    async def answer(_: Request, error: Exception) -> Response:
        return refusal(error)

    for kind in (HTTPException, Failure, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, answer)
