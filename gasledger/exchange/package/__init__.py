"""The verifier's package: writes one, and checks one by working its figures out again."""
