"""From text to a Program: parsing, formatting, names, layouts and device files."""
