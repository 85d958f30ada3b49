"""This module marks defaults, which read as plain values yet can be told from the same values given by a user."""

AUTO = "auto"


class AutomaticNumber(float):
    """This default time is scaled to the circuit's own time constants."""


class AutomaticText(str):
    """This default holds for a `Model`, and a circuit may replace it."""


def is_automatic(value: object) -> bool:
    return isinstance(value, AutomaticNumber | AutomaticText)
