"""The standard library, written in the .dd language."""
