"""What the renderer draws: flat, textured quads, and the order in which they hide each other."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array, Image, Mask

TOUCHING_M = 0.01
"""A corner this near a plane counts as lying on either side, so that walls may meet."""


@dataclass(frozen=True, eq=False)
class Quad:
    """A parallelogram in the world, visible from both sides. Quads of one layer must not cross."""

    origin: ArrayLike
    """The (3,) outer top left corner of the texture's first texel."""
    across: ArrayLike
    """The (3,) vector from the origin to the texture's top right corner."""
    down: ArrayLike
    """The (3,) vector from the origin to the texture's bottom left corner."""
    texture: Image
    opacity: Image | None = None
    """The opacity of each texel, in the texture's shape; 0 cuts a hole. None is opaque throughout."""
    layer: int = 0
    """A quad hides those of every higher layer, wherever they are."""
    _mips: dict[tuple[int, int], Array] = field(default_factory=dict, init=False, repr=False)

    def mip(self, level_across: int, level_down: int) -> tuple[Image, Image]:
        """Return texture and opacity, halved so many times along each axis, in a transparent frame of one texel."""
        height, width = self.texture.shape
        size = (max(1, round(width / 2**level_across)), max(1, round(height / 2**level_down)))
        if size not in self._mips:  # Two threads may both get here, and store the same thing.
            channels = [self.texture] if self.opacity is None else [self.texture, self.opacity]
            shrunk = [cv2.resize(channel, size, interpolation=cv2.INTER_AREA) for channel in channels]
            self._mips[size] = np.pad(shrunk, ((0, 0), (1, 1), (1, 1)), "edge")
        mip = self._mips[size]
        opacity = np.zeros_like(mip[0])
        opacity[1:-1, 1:-1] = 255 if self.opacity is None else mip[1, 1:-1, 1:-1]
        return mip[0], opacity


class Scene:
    """Quads before a plain background. `Scene([*scene.quads, another])` extends one."""

    def __init__(self, quads: Iterable[Quad], background: int = 128) -> None:
        self.quads = tuple(quads)
        self.background = background
        self.axes = np.array([(quad.across, quad.down, quad.origin) for quad in self.quads], float).reshape(-1, 3, 3)
        """(n, 3, 3): each quad's `across`, `down` and `origin`, as rows."""
        across, down, origin = np.moveaxis(self.axes, 1, 0)
        self.corners = np.stack([origin, origin + across, origin + across + down, origin + down], axis=1)
        """(n, 4, 3): each quad's corners in the world, in order around it."""
        self._layers = np.array([quad.layer for quad in self.quads])

        normals = np.cross(across, down)
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self._offsets = np.sum(self._normals * origin, axis=1)
        heights = np.einsum("ik,jck->ijc", self._normals, self.corners) - self._offsets[:, None, None]
        self._above = heights.min(axis=2) > -TOUCHING_M
        """(n, n): at [i, j], whether all of quad j is above the plane of quad i."""
        self._below = heights.max(axis=2) < TOUCHING_M
        """(n, n): at [i, j], whether all of quad j is below the plane of quad i."""

    def front_to_back(self, chosen: Array, overlap: Mask, eye: Array) -> list[int]:
        """Order the (m,) `chosen` quads so that, seen from the (3,) `eye`, none hides an earlier one.

        The (m, m) `overlap` tells which of them overlap on screen. Returns positions in `chosen`.
        """
        hides = self._may_hide(chosen, eye) & overlap
        distances = np.linalg.norm(self.corners[chosen].mean(axis=1) - eye, axis=1)
        tie_breaks = distances / (distances.max(initial=0.0) + 1.0)
        blockers = hides.sum(axis=0) + tie_breaks
        order = []
        for _ in chosen:  # Taking the least blocked is a topological sort that survives cycles.
            nearest = int(blockers.argmin())
            order.append(nearest)
            blockers -= hides[nearest]
            blockers[nearest] = np.inf
        layers = self._layers[chosen].tolist()
        return sorted(order, key=lambda position: layers[position])

    def _may_hide(self, chosen: Array, eye: Array) -> Mask:
        """Return (m, m): at [i, j], whether the plane of either quad has quad i on the eye's side and quad j beyond."""
        pairs = np.ix_(chosen, chosen)
        eye_is_above = (self._normals[chosen] @ eye > self._offsets[chosen])[:, None]
        is_beyond = np.where(eye_is_above, self._below[pairs], self._above[pairs])
        is_before = np.where(eye_is_above, self._above[pairs], self._below[pairs])
        is_in_front = is_beyond | is_before.T
        layers = self._layers[chosen]
        share_a_layer = layers[:, None] == layers
        return is_in_front & ~is_in_front.T & share_a_layer


def box(centre: ArrayLike, size: ArrayLike, texture: Image) -> list[Quad]:
    """Return the six faces of an axis-aligned box of (3,) centre and size, each with the same texture."""
    x, y, z = np.diag(np.asarray(size, float))
    corner = np.asarray(centre, float) - (x + y + z) / 2
    faces = []
    for across, down, depth in ((x, y, z), (z, y, x), (x, z, y)):
        faces.append(Quad(corner, across, down, texture))
        faces.append(Quad(corner + depth, across, down, texture))
    return faces
