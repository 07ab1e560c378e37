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
    """The outer top left corner of the texture's first texel."""
    across: ArrayLike
    """From the origin to the texture's top right corner."""
    down: ArrayLike
    """From the origin to the texture's bottom left corner."""
    texture: Image
    opacity: Image | None = None
    """Of the texture's shape; 0 cuts a hole."""
    layer: int = 0
    """A quad hides those of every higher layer, wherever they are."""
    _mips: dict[tuple[int, int], Array] = field(default_factory=dict, init=False, repr=False)

    def mip(self, level_across: int, level_down: int) -> tuple[Image, Image]:
        """Texture and opacity, halved so many times along each axis, in a transparent frame of one texel."""
        height, width = self.texture.shape
        size = max(1, round(width / 2**level_across)), max(1, round(height / 2**level_down))
        if size not in self._mips:  # Two threads may both get here, and store the same thing.
            layers = [self.texture] if self.opacity is None else [self.texture, self.opacity]
            shrunk = [cv2.resize(layer, size, interpolation=cv2.INTER_AREA) for layer in layers]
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
        self.axes = np.array([(q.across, q.down, q.origin) for q in self.quads], float).reshape(-1, 3, 3)
        """(n, 3, 3): each quad's `across`, `down` and `origin`, as rows."""
        across, down, origin = np.moveaxis(self.axes, 1, 0)
        self.corners = np.stack([origin, origin + across, origin + across + down, origin + down], axis=1)
        self._layers = np.array([quad.layer for quad in self.quads])
        normals = np.cross(across, down)
        self._normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        self._offsets = np.sum(self._normals * origin, axis=1)
        heights = np.einsum("ik,jck->ijc", self._normals, self.corners) - self._offsets[:, None, None]
        self._above = heights.min(axis=2) > -TOUCHING_M  # [i, j]: all of quad j is above the plane of i
        self._below = heights.max(axis=2) < TOUCHING_M

    def front_to_back(self, chosen: Array, overlap: Mask, eye: Array) -> list[int]:
        """Order the `chosen` quads so that none hides an earlier one. `overlap` pairs them on screen."""
        hides = self._may_hide(chosen, eye) & overlap
        distances = np.linalg.norm(self.corners[chosen].mean(axis=1) - eye, axis=1)
        blockers = hides.sum(axis=0) + distances / (distances.max(initial=0.0) + 1.0)
        order = []
        for _ in chosen:  # Taking the least blocked is a topological sort that survives cycles.
            nearest = int(blockers.argmin())
            order.append(nearest)
            blockers -= hides[nearest]
            blockers[nearest] = np.inf
        return sorted(order, key=self._layers[chosen].tolist().__getitem__)

    def _may_hide(self, chosen: Array, eye: Array) -> Mask:
        """[i, j]: a plane of one of the two has quad i on the eye's side and quad j beyond."""
        pairs = np.ix_(chosen, chosen)
        eye_above = (self._normals[chosen] @ eye > self._offsets[chosen])[:, None]
        beyond = np.where(eye_above, self._below[pairs], self._above[pairs])
        before = np.where(eye_above, self._above[pairs], self._below[pairs])
        separated = beyond | before.T
        layers = self._layers[chosen]
        return separated & ~separated.T & (layers[:, None] == layers)


def box(centre: ArrayLike, size: ArrayLike, texture: Image) -> list[Quad]:
    """The six faces of an axis-aligned box, each with the same texture."""
    x, y, z = np.diag(np.asarray(size, float))
    low = np.asarray(centre, float) - (x + y + z) / 2
    faces = (x, y, z), (z, y, x), (x, z, y)
    return [Quad(low + far * depth, across, down, texture) for across, down, depth in faces for far in (0, 1)]
