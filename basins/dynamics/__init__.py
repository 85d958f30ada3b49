"""This folder holds the vector field, through which every algorithm evaluates and integrates a circuit."""
