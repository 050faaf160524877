"""The ways to reach a line of devices."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Parity = Literal["none", "even", "odd"]


@dataclass(frozen=True)
class NetworkAddress:
    host: str
    port: int
    rtu: bool

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class SerialAddress:
    path: Path
    baud: int
    parity: Parity
    stop_bits: int

    def __str__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class LineSettings:
    """How one source uses a line. Sources that share a line may each have their own."""

    address: NetworkAddress | SerialAddress
    timeout: float
    pause: float

    @property
    def line_name(self) -> str:
        """Equal for sources whose requests must take turns."""
        if isinstance(self.address, SerialAddress):
            return str(self.address.path.resolve())
        return f"{self.address}{' rtu' if self.address.rtu else ''}".lower()
