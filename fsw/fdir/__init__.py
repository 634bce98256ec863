"""Fault management: compiled monitors raise a suspicion, a test settles it, and only then is a part retired."""
