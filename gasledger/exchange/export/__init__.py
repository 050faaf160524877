"""Keeps a copy of a plant's data in a folder or a bucket that a programme shares. See docs/programme.md."""
