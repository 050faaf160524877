"""The documents that a verifier reads: the monitoring report and the workbook."""
