"""From the store to Parquet tables, and back."""
