"""A hardware-in-the-loop emulator for reaction-wheel flight software."""
