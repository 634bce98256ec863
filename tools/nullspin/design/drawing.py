"""An array's axes and envelopes, drawn in SVG as seen from above the +x, +y, +z corner."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fsw.geometry import WheelArray
from nullspin.design import envelopes
from nullspin.report.page import Html, tag
from nullspin.report.plot import BAD, GREY, INK, colour

_TOWARDS_EYE = np.array([0.80, 0.45, 0.40]) / np.linalg.norm([0.80, 0.45, 0.40])
_RIGHT = np.cross([0, 0, 1], _TOWARDS_EYE) / np.hypot(*_TOWARDS_EYE[:2])
_TO_PAGE = 100 * np.column_stack([_RIGHT, np.cross(_RIGHT, _TOWARDS_EYE)])  # the page's y runs down
_LIGHT = np.array([0.3, 0.5, 0.81])


def faces(gauges: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Of the polyhedron |g·T| ≤ 1: each face's outward normal, and its corners in order."""
    from scipy.spatial import ConvexHull

    size = np.abs(gauges).max()
    rows = np.unique((np.vstack([gauges, -gauges]) / size).round(9) + 0.0, axis=0)
    # Each facet of the gauges' hull is a corner of the polyhedron.
    hull = ConvexHull(rows, qhull_options="QJ")
    corners = -hull.equations[:, :3] / hull.equations[:, 3:] / size
    found = []
    for k in hull.vertices:
        ring = corners[(hull.simplices == k).any(axis=1)]
        normal, spokes = rows[k] / np.linalg.norm(rows[k]), ring - ring.mean(axis=0)
        first = spokes[np.linalg.norm(spokes, axis=1).argmax()]
        found.append((normal, ring[np.argsort(np.arctan2(spokes @ np.cross(normal, first), spokes @ first))]))
    return found


def _points(points: ArrayLike) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in np.asarray(points) @ _TO_PAGE)


def _spoke(tip: np.ndarray, label: str, shade: str, width: float, dashes: str | None = None) -> list[Html]:
    x, y = end = tip @ _TO_PAGE
    x, y = end * (1 + 8 / max(np.hypot(x, y), 1))
    return [
        tag(
            "polyline",
            points=_points([0 * tip, tip]),
            stroke=shade,
            stroke_width=width,
            stroke_dasharray=dashes,
        ),
        tag("text", label, x=f"{x:.1f}", y=f"{y + 3:.1f}", fill=shade, font_size=9, text_anchor="middle"),
    ]


def _picture(title: str, remark: str, parts: Sequence[Html]) -> Html:
    frame = [_spoke(1.15 * axis, name, GREY, 0.6) for name, axis in zip("xyz", np.eye(3), strict=True)]
    drawing = tag("svg", frame, parts, viewBox="-130 -125 260 235", role="img", aria_label=title)
    return tag("div", tag("h3", title), tag("p", remark, class_="note"), drawing)


def axes_picture(array: WheelArray, marked: Sequence[int]) -> Html:
    parts = []
    for k, axis in enumerate(np.array(array.axes)):
        twins = [str(i + 1) for i, other in enumerate(array.axes) if np.allclose(axis, other)]
        shade = BAD if k in marked else INK if k in array.active else GREY
        label = ",".join(twins) if twins[0] == str(k + 1) else ""
        parts += _spoke(axis, label, shade, 1.8, None if k in array.active else "3 3")
        foot = _points([axis, axis * [1, 1, 0], 0 * axis])
        parts.append(
            tag("polyline", points=foot, fill="none", stroke=GREY, stroke_width=0.4, stroke_dasharray="1 2")
        )
    return _picture("Spin axes", "Red: the worst wheel to lose." if marked else "Numbered by wheel.", parts)


def envelope_picture(title: str, remark: str, array: WheelArray, limits: ArrayLike, reach: float) -> Html:
    """`reach` sets the scale, so that pictures can be compared."""
    parts = []
    for allocation in ("minimax", "pinv") if array.rank == 3 else ():
        solid = allocation == "pinv"
        for normal, corners in faces(envelopes.gauges(array, allocation, limits)):
            if normal @ _TOWARDS_EYE > 0:
                shade = colour(0 if solid else 1)
                opacity = (0.55 - 0.35 * normal @ _LIGHT) if solid else 0.08
                style = {
                    "fill": shade,
                    "fill_opacity": f"{opacity:.2f}",
                    "stroke": shade,
                    "stroke_width": 0.6,
                }
                parts.append(
                    tag("polygon", points=_points(corners / reach), stroke_linejoin="round", **style)
                )
    if 0 < array.rank < 3:
        rim = _points(_flat_rim((array.matrix * limits).T) / reach)
        parts.append(tag("polygon", points=rim, fill=colour(1), fill_opacity=0.2, stroke=colour(1)))
    return _picture(title, remark, parts)


def _flat_rim(reaches: np.ndarray) -> np.ndarray:
    """The corners of all that coplanar wheels give: from one extreme, each is reversed in turn, by its angle."""
    x, y = np.linalg.svd(reaches)[2][:2] @ reaches.T
    angles = np.arctan2(y, x) % (2 * np.pi)
    steps = np.where(angles[:, None] < np.pi, reaches, -reaches)[np.argsort(angles % np.pi)]
    half = 2 * np.cumsum(steps, axis=0) - steps.sum(axis=0)
    return np.vstack([half, -half])


def outline(array: WheelArray, allocation: str, limits: ArrayLike, plane: tuple[int, int]) -> np.ndarray:
    """The envelope's cut through two body axes, as rows of x and y."""
    turns = np.linspace(0, 2 * np.pi, 721)
    rays = np.array([np.cos(turns), np.sin(turns)])
    return rays / np.abs(envelopes.gauges(array, allocation, limits)[:, list(plane)] @ rays).max(axis=0)
