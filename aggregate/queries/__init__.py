"""What the equations, the commands and the page ask of the records."""
