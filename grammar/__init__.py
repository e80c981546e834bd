"""The syntax of the .dd language."""
