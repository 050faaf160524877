"""Plants, servers and tools that tests in several folders share."""
