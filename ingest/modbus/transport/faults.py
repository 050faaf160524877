"""The ways in which a request gets no data. Each message gives the cause and the cure."""

from calc.core.readings import Quality

_GATEWAY_CODES = {
    10: "the gateway has no path to it: check `device`, and the gateway's routing",
    11: "the gateway gets no answer from it: check `device`, its power and its wiring",
}
_REFUSALS = {
    1: "it does not have this table: try input for holding, or the reverse",
    2: "it has no such address. Addresses count from zero, so a manual's number may be one too high",
    3: "it does not accept this count of registers: check `type`",
    4: "it reports a failure of its own",
    5: "it is still working on an earlier request",
    6: "it is busy: try a `pause`",
}


class Fault(Exception):
    quality = Quality.UNREACHABLE


class LineDown(Fault):
    """The connection or the port cannot be opened."""


class Silence(Fault):
    """No valid reply came from the device."""


class Refusal(Fault):
    quality = Quality.REFUSED

    def __init__(self, code: int) -> None:
        super().__init__(f"exception {code}, {_REFUSALS.get(code, 'which its manual should explain')}")
        # Devices differ on which of these they give for a hole in the map or too long a request.
        self.may_be_partial = code in (2, 3, 4)


def exception_fault(code: int) -> Fault:
    return Silence(_GATEWAY_CODES[code]) if code in _GATEWAY_CODES else Refusal(code)
