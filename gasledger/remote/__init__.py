"""How a command reaches a plant: directly, or through the Unix socket of its running daemon."""
