"""Reads and edits a workbook's XML, and has LibreOffice recalculate it."""

import re
import subprocess
import zipfile
from html import unescape

from tests.support.peers import peer

ERROR = "#error"
_CELL = re.compile(r'<c r="([A-Z]+)(\d+)"([^>]*?)(?:/>|>(.*?)</c>)', re.S)


def _between(tag, xml):
    found = re.findall(rf"<{tag}(?: [^>]*)?(?<!/)>(.*?)</{tag}>", xml, re.S)
    return unescape("".join(found)) if found else None


class Book:
    """`values` and `formulas` are by sheet, then by (column letter, row)."""

    def __init__(self, path, only=None):
        with zipfile.ZipFile(path) as archive:
            self._files = {name: archive.read(name).decode() for name in archive.namelist()}
        names = re.findall(r'<sheet name="([^"]*)"', self._files["xl/workbook.xml"])
        self._sheets = {unescape(name): f"xl/worksheets/sheet{n}.xml" for n, name in enumerate(names, 1)}
        shared = re.findall(r"<si>(.*?)</si>", self._files.get("xl/sharedStrings.xml", ""), re.S)
        self._shared = [_between("t", each) or "" for each in shared]
        self.values, self.formulas = {}, {}
        for sheet, file in self._sheets.items():
            if only and sheet not in only:
                continue
            cells = [cell for cell in _CELL.findall(self._files[file]) if cell[3]]
            self.values[sheet] = {(x, int(y)): self._value(kind, xml) for x, y, kind, xml in cells}
            self.formulas[sheet] = {(x, int(y)): _between("f", xml) for x, y, _, xml in cells if "<f" in xml}

    def _value(self, kind, xml):
        if 't="inlineStr"' in kind:
            return _between("t", xml)
        text = _between("v", xml) or ""
        if 't="e"' in kind:
            return ERROR
        if 't="s"' in kind:
            return self._shared[int(text)]
        return text if 't="str"' in kind or not text else float(text)

    def rows(self, sheet):
        """Those under the header, each by column title, with its number under "row"."""
        titles = {x: text for (x, y), text in self.values[sheet].items() if y == 3}
        rows = {}
        for (x, y), value in self.values[sheet].items():
            if y > 3:
                rows.setdefault(y, {"row": y})[titles.get(x, x)] = value
        return list(rows.values())

    def result(self, figure, column="Period"):
        return next(row.get(column) for row in self.rows("Results") if row["Figure"] == figure)

    def save_uncalculated(self, path, changes=()):
        """With no formula's result left in it. A change is a sheet, a cell and its new number."""
        files = dict(self._files)
        for sheet, cell, value in changes:
            file = self._sheets[sheet]
            files[file], count = re.subn(rf'(<c r="{cell}"[^>]*><v>)[^<]*', rf"\g<1>{value!r}", files[file])
            assert count == 1, (sheet, cell)
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in files.items():
                archive.writestr(name, re.sub(r'(?: t="\w+")?(><f>[^<]*</f>)<v>[^<]*</v>', r"\1", xml))


def recalculated(folder):
    """Every workbook in the folder, by its stem. One call does them all, as starting is what takes time.

    Of one whose name ends in "changed", only the results are read.
    """
    paths = sorted(folder.glob("*.xlsx"))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    options = [profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([peer("soffice"), *options, *paths], check=True, capture_output=True)
    return {
        path.stem: Book(folder / "out" / path.name, path.stem.endswith("changed") and ["Results"])
        for path in paths
    }


def differences(ours, theirs):
    """The formulas whose stored result is not what the spreadsheet works out."""

    def same(a, b):
        if isinstance(a, float) and isinstance(b, float):
            return abs(a - b) <= 1e-9 * max(1, abs(a)) or min(a, b) > 1e50
        return a == b

    return [
        (sheet, cell, formula, ours.values[sheet][cell], theirs.values[sheet].get(cell))
        for sheet, formulas in ours.formulas.items()
        for cell, formula in formulas.items()
        if not same(ours.values[sheet][cell], theirs.values[sheet].get(cell))
    ]
