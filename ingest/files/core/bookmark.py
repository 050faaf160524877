"""What the rows read so far have shown, so that a growing file is taken up where it was left."""

from pydantic import BaseModel

from ingest.files.options import DateOrder, DecimalMark


class Bookmark(BaseModel):
    offset: int = 0  # bytes
    lines: int = 0
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    opc_quality: bool = False
    # By series: its last stamp in a repeated hour, and whether the clock had gone back by then.
    repeated_hour: dict[str, tuple[int, bool]] = {}
    intervals: dict[str, int] = {}  # microseconds, by channel
    latest_event: dict[str, int] = {}  # of each sample or batch channel
