"""This folder holds names: those that users may choose, those of outcomes, and those of classes in specs."""
