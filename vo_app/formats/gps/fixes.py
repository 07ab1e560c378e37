"""A GPS log, whatever its format."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pymap3d

from vo_app.arrays import Array
from vo_app.errors import InputError

Fix = tuple[float, float, float, float]
"""Seconds, latitude and longitude in degrees, and the height in metres. NaN for what is missing."""


@dataclass(frozen=True)
class Fixes:
    times_s: Array
    """Rising."""
    places: Array
    """(n, 3): latitude, longitude, and height or NaN."""
    source: str

    @classmethod
    def checked(cls, fixes: Iterable[Fix], source: object, notes: list[str]) -> Self:
        """Without those that a receiver writes while it has no position."""
        rows = np.array(list(fixes), float).reshape(-1, 4)
        valid = np.isfinite(rows[:, 0]) & (np.abs(rows[:, 1:3]) <= (90.0, 180.0)).all(axis=1) & rows[:, 1:3].any(axis=1)
        if not valid.any():
            raise InputError(f"{source} holds no GPS fix with a time, a latitude and a longitude.")
        if not valid.all():
            notes.append(
                f"{np.count_nonzero(~valid)} of the {len(rows)} entries of {source} have no fix, and are left out."
            )
        rows = rows[valid][np.argsort(rows[valid, 0], kind="stable")]
        if not np.nan_to_num(rows[:, 3]).any():
            rows[:, 3] = np.nan
        return cls(rows[:, 0], rows[:, 1:], str(source))

    @property
    def has_heights(self) -> bool:
        return bool(np.isfinite(self.places[:, 2]).any())

    def local(self) -> Array:
        """(n, 3) metres east, north and up of the middle one; up is NaN where there is no height."""
        latitudes, longitudes, heights = self.places.T
        found = pymap3d.geodetic2enu(latitudes, longitudes, np.nan_to_num(heights, nan=self._origin[2]), *self._origin)
        return np.column_stack([*found[:2], np.where(np.isnan(heights), np.nan, found[2])])

    def on_earth(self, local: Array) -> Array:
        """The reverse of `local`."""
        return np.column_stack(pymap3d.enu2geodetic(*local.T, *self._origin))

    @property
    def _origin(self) -> tuple[float, float, float]:
        latitude, longitude, _ = self.places[np.argsort(self.places[:, 0])[len(self.places) // 2]]
        return latitude, longitude, float(np.nanmedian(self.places[:, 2])) if self.has_heights else 0.0
