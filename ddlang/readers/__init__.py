"""Users' files and Python objects, read into graphs, tables and calibrations. Nothing here knows the .dd syntax."""
