"""Fly one scenario many times, with drawn values and faults, and keep the score."""
