"""This folder follows the runs of a network of nodes to their ends, without any Jacobian."""
