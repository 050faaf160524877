"""From the cells that hold a value or a quality flag to a number and a quality."""
