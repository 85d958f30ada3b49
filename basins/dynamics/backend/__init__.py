"""This folder is the vector field's back end, which alone knows the rows and lanes of the kernel's memory."""
