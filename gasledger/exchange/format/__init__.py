"""The files that a package and an export share, and how they are read and checked."""
