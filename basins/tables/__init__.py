"""This folder reads a table of a spec as an object, or as a recipe for one if it depends on axes."""
