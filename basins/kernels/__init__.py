"""This folder holds all compiled code. It takes and fills arrays, allocates nothing and checks no input."""
