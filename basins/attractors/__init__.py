"""This folder finds the attractors of many models at once, names them, and grows their trapping regions."""
