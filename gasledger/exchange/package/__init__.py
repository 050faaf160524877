"""Works a package's figures out again from its raw readings, and says what differs."""
