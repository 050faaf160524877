"""What the plant file says of one value: where it is, and how it is scaled."""
