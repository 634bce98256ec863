"""A page on loopback that shows a run, live or stored, and takes an operator's actions."""
