"""The simulated world: orbit, environment, dynamics, devices and faults."""
