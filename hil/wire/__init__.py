"""The wire protocol, the links that carry it, and the two processes that speak it."""
