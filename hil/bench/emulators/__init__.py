"""Devices that speak their makers' bytes, with a rotor or a coil behind them. Only `rig` has a clock."""
