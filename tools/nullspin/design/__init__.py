"""Design tools: what a wheel array can do, and what hardware a mission needs."""
