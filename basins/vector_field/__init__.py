"""This folder holds the vector field, through which every algorithm evaluates and integrates a model or a circuit."""
