"""Finding the files of KITTI's odometry set, unpacked or in its zip archives."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from vo_app.formats.files import File, absolute, list_folder, open_archive

IMAGE_FOLDERS = ("image_0", "image_2")
"""The left grey and the left colour camera, in order of preference."""

_ARCHIVE_NAME = re.compile(r".*(gr[ae]y|colou?r|calib|poses).*\.zip", re.IGNORECASE)


class KittiFiles:
    """Everything in and around a folder or archive. Frames, calibration and poses are separate downloads."""

    def __init__(self, root: Path) -> None:
        self._root = absolute(root)

    def images(self, sequence: str) -> File | None:
        folders = (folder / name for name in IMAGE_FOLDERS for folder in self._sequence_folders(sequence))
        return next((folder for folder in folders if _is_filled(folder)), None)

    def file(self, sequence: str, name: str) -> File | None:
        """calib.txt or times.txt."""
        files = (folder / name for folder in self._sequence_folders(sequence))
        return next((file for file in files if file.exists()), None)

    def poses(self, sequence: str) -> File | None:
        files = (tree / "poses" / f"{sequence}.txt" for tree in self._trees())
        return next((file for file in files if file.exists()), None) or self.file(sequence, "poses.txt")

    def sequences(self) -> list[str]:
        """Those that have frames."""
        parents = [tree / "sequences" for tree in self._trees()] + [self._root]
        names = {entry.name for parent in parents if _is_folder(parent) for entry in list_folder(parent)}
        return sorted(name for name in names | {self._root.name} if name.isdecimal() and self.images(name))

    def _sequence_folders(self, sequence: str) -> Iterator[File]:
        yield self._root if self._root.name == sequence else self._root / sequence
        for tree in self._trees():
            yield tree / "sequences" / sequence

    def _trees(self) -> Iterator[File]:
        """The folders that may hold `sequences` and `poses`. Archives are opened only if it comes to them."""
        yield self._root
        yield self._root / "dataset"
        yield from sorted(self._root.glob("data_odometry_*/dataset"))  # Each archive unpacked on its own.
        for folder in (self._root, *self._root.parents[:2]):
            if folder.name == "sequences":
                yield folder.parent
        yield from self._archive_trees

    @cached_property
    def _archive_trees(self) -> list[File]:
        named = [self._root] if self._root.is_file() else []
        folder = self._root.parent if named else self._root
        beside = [path for path in sorted(folder.glob("[!.]*")) if _ARCHIVE_NAME.fullmatch(path.name)]
        archives = [open_archive(path) for path in dict.fromkeys(named + beside)]
        return [tree for archive in archives for tree in (archive / "dataset", archive)]


def _is_folder(path: File) -> bool:
    return path.exists() and path.is_dir()  # In an archive, `is_dir` alone only looks at the name.


def _is_filled(folder: File) -> bool:
    """An archive's folder is taken on trust, as listing it means going through every name in the archive."""
    return _is_folder(folder) and (not isinstance(folder, Path) or bool(list_folder(folder)))
