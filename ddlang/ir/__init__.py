"""The values that pass from stage to stage. This package imports nothing else of ddlang."""
