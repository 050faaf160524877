import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.core.units import parse_quantity, parse_unit


@pytest.mark.parametrize(
    ("written", "unit", "expected"),
    [
        ("1 gal", "L", 3.785411784),
        ("1 MGD", "m3/d", 3785.411784),
        ("288.15 Sm3", "Nm3", 273.15),
        ("1 scfm", "Nm3/h", 60 * 0.028316846592 * 491.67 / 519.67),
        ("212 degF", "°C", 100),
        ("14000 mg/L", "t/m3", 0.014),
        ("60 kt", "t", 60_000),
        ("2 m³/h", "m^3/d", 48),
        ("85 %", "1", 0.85),
        ("1 psig", "mbarg", 68.94757293),
        ("400 kW", "MWh/h", 0.4),
        ("0.4 /yr", "1/month", 0.4 / 12),
        ("15min", "s", 900),
    ],
)
def test_units_convert_as_they_are_defined(written, unit, expected):
    assert parse_quantity(written).to(unit) == pytest.approx(expected, rel=1e-9)


def test_a_gauge_pressure_needs_the_airs():
    assert parse_unit("mbarg").above(100_200).convert(40, "Pa") == pytest.approx(104_200)
    with pytest.raises(ValueError, match="barometric_pressure"):
        parse_unit("mbarg").convert(40, "Pa")


def test_a_meters_own_reference_replaces_the_usual_one():
    assert parse_unit("Sm3/h").referred_to(293.15, 100_000).convert(1, "Nm3/h") == pytest.approx(
        273.15 / 293.15 * 100 / 101.325
    )


def test_normalised_gas_is_never_a_plain_volume():
    assert not parse_unit("Nm3").fits("m3")


@pytest.mark.parametrize(
    "written", ["1 m3/hh", "1 mt", "1 Mscf", "1 ton", "1,5 m3", "1e999 t", "9**9**9", True]
)
def test_a_slip_or_an_ambiguous_unit_is_refused(written):
    with pytest.raises(ValueError, match=r"not a known unit|more than one meaning|not a number"):
        parse_quantity(written)


@given(st.text("mkt3/*^ ()hNg%-.e1_é", max_size=12))
def test_any_text_is_a_unit_or_a_clean_refusal(text):
    try:
        assert parse_unit(text).scale > 0
    except ValueError as refusal:
        assert "known unit" in str(refusal) or "meaning" in str(refusal)
