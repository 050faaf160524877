"""What the text of one cell may say: a date, a unit or a channel's name."""
