"""From kernels to machine code, with numba. Nothing else in the library imports it."""
