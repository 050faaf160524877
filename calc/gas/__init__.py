"""From a gas flow to the tonnes of methane that were sent and destroyed."""
