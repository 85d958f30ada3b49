"""This folder is the vector field's back end. It fills the rows and lanes of the kernels' memory, and reads them."""
