"""What any process or service needs: locks, logs, threads and the watchdog."""
