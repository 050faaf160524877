"""Works out hourly records, and keeps them up to date."""
