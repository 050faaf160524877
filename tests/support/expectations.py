"""What tests expect of a sound plant."""

# The codes of the checks that a sound plant must not trip.
CHECKS = {
    "sensor-frozen",
    "samples-bunched",
    "samples-repeated",
    "mean-above-weighted",
    "methane-yield",
    "readings-left-out",
    "impossible-input",
    "gas-balance",
}
