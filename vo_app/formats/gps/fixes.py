"""A GPS log, whatever its format."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pymap3d

from vo_app.arrays import Array
from vo_app.errors import InputError

Fix = tuple[float, float, float, float]
"""The time in seconds, latitude and longitude in degrees, and the height in metres. NaN for what is missing."""


@dataclass(frozen=True)
class Fixes:
    """The valid fixes of a GPS log, in order of time."""

    times_s: Array
    """The (n,) times, sorted."""
    places: Array
    """(n, 3): latitude and longitude in degrees, and the height in metres or NaN."""
    source: str
    """Where the fixes come from, for messages."""

    @classmethod
    def checked(cls, fixes: Iterable[Fix], source: object, notes: list[str]) -> Self:
        """Sort fixes by time, leaving out those that a receiver writes while it has no position."""
        rows = np.array(list(fixes), float).reshape(-1, 4)
        has_time = np.isfinite(rows[:, 0])
        is_on_earth = (np.abs(rows[:, 1:3]) <= (90.0, 180.0)).all(axis=1)
        is_not_zero = rows[:, 1:3].any(axis=1)
        valid = has_time & is_on_earth & is_not_zero
        if not valid.any():
            raise InputError(f"{source} holds no GPS fix with a time, a latitude and a longitude.")
        if not valid.all():
            notes.append(
                f"{np.count_nonzero(~valid)} of the {len(rows)} entries of {source} have no fix, and are left out."
            )

        rows = rows[valid]
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        if not np.nan_to_num(rows[:, 3]).any():  # Heights that are all zero count as missing.
            rows[:, 3] = np.nan
        return cls(rows[:, 0], rows[:, 1:], str(source))

    @property
    def has_heights(self) -> bool:
        """Whether any fix has a height."""
        return bool(np.isfinite(self.places[:, 2]).any())

    def local(self) -> Array:
        """Return (n, 3) metres east, north and up of the middle fix. Up is NaN where there is no height."""
        origin = self._origin
        latitudes, longitudes, heights = self.places.T
        filled_heights = np.nan_to_num(heights, nan=origin[2])
        east, north, up = pymap3d.geodetic2enu(latitudes, longitudes, filled_heights, *origin)
        return np.column_stack([east, north, np.where(np.isnan(heights), np.nan, up)])

    def on_earth(self, local: Array) -> Array:
        """Convert (n, 3) metres east, north and up to latitude, longitude and height: the inverse of `local`."""
        return np.column_stack(pymap3d.enu2geodetic(*local.T, *self._origin))

    @property
    def _origin(self) -> tuple[float, float, float]:
        """The origin of the local frame: the fix of median latitude, at the median height."""
        by_latitude = np.argsort(self.places[:, 0])
        latitude, longitude, _ = self.places[by_latitude[len(self.places) // 2]]
        height_m = float(np.nanmedian(self.places[:, 2])) if self.has_heights else 0.0
        return latitude, longitude, height_m
