"""Orbit, field and Sun: computed by libraries on a coarse grid, and interpolated inside the loop."""
