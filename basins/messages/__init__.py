"""This folder holds what users are told: errors, and progress."""
