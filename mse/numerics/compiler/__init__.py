"""How kernels are compiled and cached. All use of numba's private interfaces is in this folder."""
