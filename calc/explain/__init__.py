"""A figure's derivation."""
