"""When each device is scanned, and how its scans become readings."""
