"""The Parameters sheet: every default and every value from the plant file, with its source."""

import re
from collections.abc import Iterator

from calc.engine.terms import Parameter, Term
from calc.explain.records_used import minute_parameters, streams_among
from gasledger.report.report_data import ReportData
from gasledger.report.workbook.table import FIRST_ROW, PROSE, Cell, Column, Table


class Parameters:
    def __init__(self, report: ReportData) -> None:
        self._report, names = report, report.outline.names
        used = [term for term in report.terms if isinstance(term, Parameter)]
        self._used = sorted(used, key=lambda term: (term.source == "definition", names[term].casefold()))
        self.names: dict[Term, str] = {}  # in formulas
        for row, term in enumerate(self._used, start=FIRST_ROW):
            name = "p_" + re.sub(r"[^A-Za-z0-9]+", "_", names[term].replace("%", "percent")).strip("_")
            while name.lower() in (other.lower() for other in self.names.values()):
                name += f"_{row}"
            self.names[term] = name

    def table(self) -> Table:
        return Table(
            "Parameters",
            "Defaults and the plant's fixed values, each with its source.",
            "Changing a value that has a name in formulas changes the results. The others were applied "
            "minute by minute when the hourly records were made, and are listed so that those can be "
            "checked.",
            [
                Column("Name", 32, PROSE),
                Column("Value", 15, "General"),
                Column("Unit", 17),
                Column("Source", 52, PROSE),
                Column("Used", 38, PROSE),
                Column("Remark", 32, PROSE),
            ],
            self._rows(),
            names={self.names[term]: f"$B${row}" for row, term in enumerate(self._used, start=FIRST_ROW)},
        )

    def _rows(self) -> Iterator[list[Cell]]:
        account = self._report.account
        for term in self._used:
            yield _row(term, self._report.outline.names[term], f"in formulas as {self.names[term]}")
        users: dict[tuple[str, float], tuple[Parameter, list[str]]] = {}
        for stream in streams_among(account.data, account.subjects).values():
            for term in minute_parameters(account.data, stream):
                users.setdefault((term.name, term.value), (term, []))[1].append(stream)
        for term, streams in users.values():
            yield _row(term, term.name, f"in the hours of {', '.join(streams)}")


def _row(term: Parameter, name: str, use: str) -> list[Cell]:
    return [
        name,
        term.value,
        term.unit,
        term.source,
        use,
        None if term.checked else "not checked against the source",
    ]
