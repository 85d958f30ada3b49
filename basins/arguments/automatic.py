"""Defaults that read as plain values, yet can be told from the same values given by a user."""

AUTO = "auto"


class AutomaticNumber(float):
    """A time in units of the model's own."""


class AutomaticText(str):
    """What a `Model` takes."""


def is_automatic(value: object) -> bool:
    return isinstance(value, AutomaticNumber | AutomaticText)
