"""A wheel's parameters from its commands and speeds: read logs, fit them, and write what was found."""
