"""All that touches a clock, a port or a process."""
