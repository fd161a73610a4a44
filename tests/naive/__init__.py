"""Plain-Python versions of the kernels, slow and easy to check by eye."""
