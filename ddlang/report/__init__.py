"""Text for people: the report of a compile, the explanation, and differences."""
