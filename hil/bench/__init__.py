"""Real wheels and rods in the loop. Nothing here imports numba or `fsw`."""
