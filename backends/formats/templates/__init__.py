"""The jinja2 templates of the text formats."""
