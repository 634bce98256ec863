"""What one of each typed unit is in SI. Each is applied once, where a setting is read."""

from math import pi

RPM = pi / 30
DEG = pi / 180
ARCSEC = DEG / 3600
DEG_H = DEG / 3600
DEG_RT_H = DEG / 60
DEG_H_RT_H = DEG_H / 60
NT = 1e-9
KM = 1e3
