"""What a scan says of one channel, and in words when that is not a plausible value."""

from calc.core.readings import Quality
from ingest.modbus.decoding import decode_one
from ingest.modbus.device import Answer, Scan
from ingest.modbus.faults import Fault, Refusal
from ingest.modbus.meters import Meter
from ingest.modbus.points import CodeRegister, read_manual_address
from ingest.modbus.registers import BIT_TABLES, ORDERS, Register
from ingest.modbus.scaling import milliamps

_LIKELY_SIZES = (1e-9, 1e12)  # of a float from an instrument; words in the wrong order often fall outside


def judge(meter: Meter, scan: Scan) -> tuple[float | None, Quality]:
    answer = scan[meter.register]
    if isinstance(answer, Fault):
        return None, answer.quality
    value, quality = meter.scaling.apply(answer.numbers[meter.register])
    for status in meter.statuses:
        code = code_in(status, scan)
        if isinstance(code, Fault):
            return None, code.quality
        if code not in status.good:
            return value, Quality.DEVICE_FAULT
    return value, quality


def code_in(place: CodeRegister, scan: Scan) -> float | Fault:
    answer = scan[place.register]
    return answer if isinstance(answer, Fault) else place.code(answer.numbers[place.register])


def is_plausible(meter: Meter, value: float | None) -> bool:
    if value is None or not meter.lowest <= value <= meter.highest:
        return False
    return not value or _LIKELY_SIZES[0] < abs(value) < _LIKELY_SIZES[1]


def problem(meter: Meter, scan: Scan) -> str:
    """Empty if the value is good and plausible."""
    for register in meter.needs:
        if isinstance(fault := scan[register], Fault):
            return _describe_refusal(register, fault) if isinstance(fault, Refusal) else str(fault)
    for status in meter.statuses:
        if (code := code_in(status, scan)) not in status.good:
            good = " or ".join(map(str, status.good))
            return f"its status ({status.register}) is {code}, and good is {good}: see the device's manual"
    answer = scan[meter.register]
    assert isinstance(answer, Answer)
    raw, words = answer.numbers[meter.register], words_of(meter.register, answer)
    value, quality = meter.scaling.apply(raw)
    if quality == Quality.NO_VALUE:
        return f"the device says that it has no value ({words})"
    if quality == Quality.DEVICE_FAULT and meter.point.signal:
        current = milliamps(raw, meter.point.signal)
        return f"the signal is {current:.2f} mA, outside 3.8 to 20.5: check the loop, and `signal`"
    if value is None:
        return f"{words} is no usable {meter.register.type}"
    if not meter.lowest <= value <= meter.highest:
        return f"{value:.9g} is outside the channel's range, {meter.lowest:g} to {meter.highest:g}"
    return "" if is_plausible(meter, value) else f"{value:.9g} is an unlikely size"


def other_orders(meter: Meter, scan: Scan) -> dict[str, float | None]:
    """What an implausible value would be in each order that reads its bytes differently."""
    register, answer = meter.register, scan[meter.register]
    if isinstance(answer, Fault) or register.table in BIT_TABLES:
        return {}
    value, quality = meter.scaling.apply(answer.numbers[register])
    if quality == Quality.NO_VALUE or is_plausible(meter, value):
        return {}
    orders = [order for order in ORDERS if order != register.order]
    if register.width == 1:
        orders = ["BADC" if register.order in ("ABCD", "CDAB") else "ABCD"]
    data = answer.bytes_of(register)
    return {
        order: meter.scaling.apply(decode_one(register._replace(order=order), data))[0] for order in orders
    }


def diagnosis(meter: Meter, scan: Scan) -> str:
    """The problem, with the byte orders that would cure it."""
    likely = [
        f'order = "{order}" gives {value:.9g}'
        for order, value in other_orders(meter, scan).items()
        if is_plausible(meter, value)
    ]
    return ", but ".join(filter(None, [problem(meter, scan), " and ".join(likely)]))


def words_of(register: Register, answer: Answer) -> str:
    data = answer.bytes_of(register)
    return str(data[0]) if register.table in BIT_TABLES else data.hex(" ", 2).upper()


def _describe_refusal(register: Register, refusal: Refusal) -> str:
    message = f"the device refuses {register}: {refusal}"
    try:
        meant_table, _ = read_manual_address(register.address)
    except ValueError:
        return message
    if meant_table != register.table:
        return message
    return f"{message}. If the manual says {register.address}, write address = {register.address}"
