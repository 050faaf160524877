import pytest

from gasledger.ledger.cold_flare import look_at_flares
from tests.gasledger.outputs.plant import METHANE, steady_mill


def test_a_flare_that_stays_cold_shows_in_tonnes_within_minutes(open_plant):
    plant = steady_mill(open_plant)

    def look(time, **readings):
        plant.now = f"2025-02-02 {time}"
        for channel, value in readings.items():
            plant.add(channel, {plant.now: value})
        flares = look_at_flares(plant.ledger)
        return flares.findings, flares.sound

    assert look("12:01", exhaust=300) == ([], {"flare"})
    assert look("12:03:30") == ([], set())
    (finding,), sound = look("12:04:30", exhaust=700)
    assert (finding.code, finding.subject, finding.severity, sound) == ("flare-cold", "flare", "error", set())
    assert finding.evidence["tonnes_per_hour"] == pytest.approx(METHANE / 1000 * 21)
    assert "0.82 t CO2e an hour" in finding.message and "check the burner" in finding.message
    assert look("12:05:30", exhaust=20, gas=0) == ([], {"flare"})
    assert look("12:10", gas=None) == ([], {"flare"})  # cold, with nothing to burn
    assert look("12:12") == ([], set())  # no telling
