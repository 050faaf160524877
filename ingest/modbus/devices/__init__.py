"""One scan of one device: its requests, and what the replies mean for each channel."""
