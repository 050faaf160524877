"""The plant file's tables for the box: backups, exports and HTTP."""
