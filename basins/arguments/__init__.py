"""This folder holds what users' objects can do with their arguments: vary by cell, be automatic, or be shared."""
