"""Inner loops, compiled by numba. They take and return arrays, and know nothing of names."""
