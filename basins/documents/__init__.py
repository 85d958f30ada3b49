"""This folder reads files that people write: their text, their tables and values, and the line of an error."""
