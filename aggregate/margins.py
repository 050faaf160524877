"""How far past an instant the readings can still bear on the hourly records before it."""

from aggregate.catalogue import Catalogue
from aggregate.counters import REACH
from aggregate.digests import ALL_DAYS
from aggregate.signals import counter_context
from aggregate.sql import Cursor
from calc.core.instants import DAY
from calc.core.journal_entries import CORRECTIONS, standing

AROUND_A_GAP = 11 * DAY  # the readings that substitution may draw on, and a day to spare


def last_day_needed(cursor: Cursor, catalogue: Catalogue, end: int) -> int:
    """In UTC days from 1970. With corrections and without, since a report gives both figures."""
    edge = end + AROUND_A_GAP
    shutdowns = [each.end for each in standing(catalogue.entries, "shutdown") if each.start < edge]
    reached = [edge, *shutdowns]  # any reading within a shutdown can contradict the whole of it
    counters = [name for name, each in catalogue.channels.items() if each.kind == "counter"]
    for corrections in ([], standing(catalogue.entries, *CORRECTIONS)):
        for name in counters:
            times, _ = counter_context(cursor, catalogue.corrected_by(corrections), name, edge, forward=True)
            if len(times) < 2 * REACH:  # its next reading would count, however late
                return ALL_DAYS[1]
            reached.append(int(times[-1]))
    return max(reached) // DAY
