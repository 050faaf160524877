"""Where a number sits in a device, and the request that fetches it."""

from typing import Literal, NamedTuple, get_args

DataTable = Literal["coil", "discrete", "holding", "input"]
NumberType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]

TABLES: tuple[DataTable, ...] = get_args(DataTable)
ORDERS: tuple[Order, ...] = get_args(Order)
BIT_TABLES = ("coil", "discrete")
READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
STRUCT_CODES = dict(zip(get_args(NumberType), "hHiIqQfd", strict=True))

ADDRESSES = 65536
MOST_REGISTERS = 125  # in one request, by the protocol


class DataItem(NamedTuple):
    """One number in a device. It may take several registers, of 16 bits each."""

    table: DataTable
    address: int
    type: NumberType = "uint16"
    order: Order = "ABCD"

    @property
    def width(self) -> int:
        return int(self.type[-2:]) // 16

    @property
    def end(self) -> int:
        return self.address + self.width

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    def __str__(self) -> str:
        return f"{self.table} = {self.address}"


class Request(NamedTuple):
    device: int
    table: DataTable
    start: int
    quantity: int

    @property
    def reply_size(self) -> int:
        """The bytes of data in the reply."""
        return (self.quantity + 7) // 8 if self.table in BIT_TABLES else 2 * self.quantity

    def __str__(self) -> str:
        last = f" to {self.start + self.quantity - 1}" if self.quantity > 1 else ""
        return f"{self.table} {self.start}{last}"
