"""What the Numba kernels stand on: compilation, state memory and SIMD."""
