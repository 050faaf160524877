"""What every step of reading a file shares: the bookmark, remarks and errors."""
