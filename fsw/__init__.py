"""The flight software: estimate, guide, control, allocate, unload and manage faults."""
