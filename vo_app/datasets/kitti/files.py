"""Finding the files of KITTI's odometry set, unpacked or in its zip archives."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from vo_app.formats.reading.files import File, absolute, list_folder, open_archive

IMAGE_FOLDERS = ("image_0", "image_2")
"""The folders of the left grey and the left colour camera, in order of preference."""
_ARCHIVE_NAME = re.compile(r".*(gr[ae]y|colou?r|calib|poses).*\.zip", re.IGNORECASE)
"""The name of one of the odometry set's archives."""


class KittiFiles:
    """Everything in and around a folder or archive. Frames, calibration and poses are separate downloads."""

    def __init__(self, root: Path) -> None:
        self._root = absolute(root)

    def images(self, sequence: str) -> File | None:
        """Find a sequence's folder of frames."""
        for name in IMAGE_FOLDERS:
            for folder in self._sequence_folders(sequence):
                if _has_entries(folder / name):
                    return folder / name
        return None

    def file(self, sequence: str, name: str) -> File | None:
        """Find a file in a sequence's folder, such as calib.txt or times.txt."""
        for folder in self._sequence_folders(sequence):
            if (folder / name).exists():
                return folder / name
        return None

    def poses(self, sequence: str) -> File | None:
        """Find a sequence's ground truth: in the set's `poses` folder, or else as poses.txt in its own."""
        for tree in self._trees():
            file = tree / "poses" / f"{sequence}.txt"
            if file.exists():
                return file
        return self.file(sequence, "poses.txt")

    def sequences(self) -> list[str]:
        """List the sequences that have frames, in order."""
        parents = [tree / "sequences" for tree in self._trees()]
        names = {self._root.name}
        for parent in [*parents, self._root]:
            if _is_folder(parent):
                names.update(entry.name for entry in list_folder(parent))
        return sorted(name for name in names if name.isdecimal() and self.images(name))

    def _sequence_folders(self, sequence: str) -> Iterator[File]:
        """Yield the places where a sequence's folder may be."""
        yield self._root if self._root.name == sequence else self._root / sequence
        for tree in self._trees():
            yield tree / "sequences" / sequence

    def _trees(self) -> Iterator[File]:
        """Yield the folders that may hold `sequences` and `poses`. Archives are opened only if it comes to them."""
        yield self._root
        yield self._root / "dataset"
        yield from sorted(self._root.glob("data_odometry_*/dataset"))  # Each archive unpacked on its own.
        for folder in (self._root, *self._root.parents[:2]):
            if folder.name == "sequences":
                yield folder.parent
        yield from self._archive_trees

    @cached_property
    def _archive_trees(self) -> list[File]:
        """The folders in archives that may hold `sequences` and `poses`."""
        trees: list[File] = []
        for path in self._archive_paths():
            archive = open_archive(path)
            trees.append(archive / "dataset")
            trees.append(archive)
        return trees

    def _archive_paths(self) -> list[Path]:
        """List KITTI's archives in the root. If the root is a file, list it and those beside it."""
        if not self._root.is_file():
            return _archives_in(self._root)
        others = [path for path in _archives_in(self._root.parent) if path != self._root]
        return [self._root, *others]


def _archives_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.glob("[!.]*")) if _ARCHIVE_NAME.fullmatch(path.name)]


def _is_folder(path: File) -> bool:
    return path.exists() and path.is_dir()  # In an archive, `is_dir` alone only looks at the name.


def _has_entries(folder: File) -> bool:
    """Whether a folder exists and is not empty.

    An archive's folder is taken on trust, as listing it means going through every name in the archive.
    """
    if not _is_folder(folder):
        return False
    is_in_archive = not isinstance(folder, Path)
    return is_in_archive or bool(list_folder(folder))
