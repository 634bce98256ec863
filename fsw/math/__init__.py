"""Vectors, quaternions, frames and the means to compile them."""
