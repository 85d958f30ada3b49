"""This folder parses formulas, evaluates and differentiates them, and compiles them. None is ever run as Python."""
