import pytest

from calc.core.errors import BadInput
from calc.core.readings import Quality


def column(name, *cells, separator=";"):
    rows = (f"2025-01-{day:02}{separator}{cell}\n" for day, cell in enumerate(cells, 1))
    return f"time{separator}{name}\n" + "".join(rows)


def test_text_is_a_bad_reading_and_an_empty_cell_is_none(read):
    result = read(
        column("flow", "Bad", "I/O Timeout", "#DIV/0!", "NaN", "1e999", "<0.1", "?", "-", "", " ", "5")
    )
    assert result.qualities() == [Quality.NOT_A_NUMBER] * 6 + [Quality.NO_VALUE] * 2 + [Quality.GOOD]
    assert result.values() == [None] * 8 + [5]
    assert result.reader.remarks.skipped == {"no-value": 2}
    assert "line 2 ('Bad') and 7 more: flow has no number" in result.notes


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234", "7", "8", "2,5"], [1234, 7, 8, 2.5]),
        (["1,234", "7", "8", "2.5"], [1234, 7, 8, 2.5]),
        (["1,234", "7", "8", "0,125"], [1.234, 7, 8, 0.125]),
        (["1\u00a0234,5", "−2", "1.234.567"], [1234.5, -2, 1234567]),
        (["1'234.5", "12,34,567.5", "\uff11\uff12", "1.5E+3"], [1234.5, 1234567.5, 12, 1500]),
        (["3,25-", "1.200-", "7"], [-3.25, -1200, 7]),
        (["2 m3/h", "1 L/s"], [2, 3.6]),
    ],
)
def test_the_whole_file_settles_how_numbers_are_written(read, cells, values, any_block_size):
    assert read(column("flow", *cells)).values() == pytest.approx(values)


def test_a_mark_that_nothing_settles_is_asked_about(read):
    with pytest.raises(BadInput, match=r"line 2: the mark in '14.090' .* --decimal point\|comma"):
        read(column("flow", "14.090", "7"))
    assert read(column("flow", "14.090"), decimal="comma").values() == [14090]
    assert read(column("flow", "14.090", separator=",")).values() == [14.09]


def test_mixed_decimal_marks_are_refused(read):
    with pytest.raises(BadInput, match="line 4: '3,5' under 'flow' has a decimal comma"):
        read(column("flow", "1.5", "2.5", "3,5"))


def test_words_are_values_only_for_a_switch(read):
    assert read(column("flame", "ON", "false")).values("flame") == [1, 0]
    assert read(column("flow", "ON")).values() == [None]


@pytest.mark.parametrize("cell", ["<50", "< 50 mg/L", ">5000", "ND", "<LOQ"])
def test_a_result_beyond_the_labs_limit_needs_a_decision(read, cell):
    with pytest.raises(BadInput, match=f"line 3: '{cell}' under 'COD raw' .* --censored cod="):
        read(column("COD raw", "80", cell))


@pytest.mark.parametrize(("rule", "value"), [("limit", 50), ("half", 25), ("zero", 0), ("bad", None)])
def test_the_decision_is_applied_and_reported(read, rule, value):
    result = read(column("COD raw", "<50"), censored={"cod": rule})
    assert result.values("cod") == [value]
    assert "line 2 ('<50')" in result.notes


def test_a_result_above_the_limit_is_never_taken_as_zero(read):
    with pytest.raises(BadInput, match=r"cod=limit\|bad"):
        read(column("COD raw", ">5000"), censored={"cod": "zero"})


@pytest.mark.parametrize("on_disk", [False, True])
def test_identical_tickets_are_numbered_through_the_whole_file(read, any_block_size, on_disk, monkeypatch):
    if on_disk:
        monkeypatch.setattr("ingest.files.rows.repeats._MOST_IN_MEMORY", 0)
    rows = ["2025-01-02,5,1", "2025-01-02,6,1", "2025-01-03,5,1", "2025-01-02,5,1", "2025-01-02,5.0,1"]
    result = read("\n".join(["date,waste,flow", *rows, ""]))
    assert result.column("place", "waste").to_list() == [0, 0, 1, 2, 0]
    assert result.column("place", "flow").to_list() == [0] * 5
