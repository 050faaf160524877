"""From the cells that hold a time to the instant at which a reading starts."""
