"""This folder finds the attractors of a driven circuit's stroboscopic map."""
