"""Users' files, read into graphs, tables and calibrations. Nothing here knows the .dd syntax."""
