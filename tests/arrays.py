"""Wheel arrays from plain lists, and scipy's answer to the minimax problem."""

import numpy as np
from scipy.optimize import linprog

from fsw.geometry import WheelArray


def array_of(axes):
    return WheelArray.of([tuple((axis / np.linalg.norm(axis)).tolist()) for axis in np.array(axes, float)])


def least_peak(matrix, limits, torque):
    """Minimise t, with C x = T and |x| ≤ t × limits."""
    count, limits = matrix.shape[1], np.broadcast_to(limits, matrix.shape[1])
    within = np.column_stack([np.vstack([np.eye(count), -np.eye(count)]), -np.tile(limits, 2)])
    balance = np.column_stack([matrix, np.zeros(3)])
    return linprog(np.eye(count + 1)[-1], within, np.zeros(2 * count), balance, torque, (None, None)).fun
