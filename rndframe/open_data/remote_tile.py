"""Windows of a cloud-optimised GeoTIFF in degrees.

GDAL decodes the file, but does not download it: its own client cannot be cancelled, keeps nothing between
runs, and reports a missing file and a failed request alike.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from rndframe.inputs.coordinates.projection import wrapped
from rndframe.inputs.rasters.tiles import TIFF_SIGNATURES
from rndframe.open_data.remote_file import Downloader, RemoteFile

_NAME = "tile.tif"
_MISPLACED = 0.02  # degrees: more than half a pixel of any source


class _GdalFile(io.RawIOBase):
    """GDAL takes an exception in `read` for the end of the file, so this keeps it in `failures`."""

    def __init__(self, remote: RemoteFile, failures: list[BaseException]) -> None:
        self._remote, self._failures, self._position = remote, failures, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._remote.size)[whence]
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        try:
            self._remote.seek(self._position)
            data = b"" if self._failures else self._remote.read(size)
        except BaseException as error:
            self._failures.append(error)
            return b""
        self._position += len(data)
        return data


class RemoteTile:
    """It is `degrees` wide and high. Raises NotFound if the server has none."""

    def __init__(self, downloader: Downloader, url: str, west: int, south: int, degrees: int) -> None:
        self.file = downloader.open(url, TIFF_SIGNATURES)
        west = (west + 180) % 360 - 180
        self._bounds = west, south, west + degrees, south + degrees

    def around(self, lon: NDArray[Any], lat: NDArray[Any], reduced_by: int = 1) -> tuple[NDArray[Any], ...]:
        """The pixels around a grid, masked where they have no data; and its columns and rows among them.

        The first pixel's centre is at column 0 and row 0. `reduced_by` chooses an overview.
        """
        with self._opened() as file:
            if np.abs(np.subtract(file.bounds, self._bounds)).max() > _MISPLACED:
                raise self.file.damaged("does not lie where its name says")
            lon = wrapped(lon, file.bounds.left)
            columns = (lon - file.bounds.left) / (file.res[0] * reduced_by) - 0.5
            rows = (file.bounds.top - lat) / (file.res[1] * reduced_by) - 0.5
            left, width = _span(columns, file.width // reduced_by)
            top, height = _span(rows, file.height // reduced_by)
            window = Window(*(reduced_by * side for side in (left, top, width, height)))
            values = file.read(1, window=window, out_shape=(height, width), masked=True)
        return values, (columns - left).clip(0, width - 1), (rows - top).clip(0, height - 1)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        failures: list[BaseException] = []

        def opener(name: str, mode: str = "rb") -> _GdalFile:
            if name != _NAME:  # GDAL looks for files beside it
                raise FileNotFoundError(name)
            return _GdalFile(self.file, failures)

        try:
            with warnings.catch_warnings(), rasterio.Env(GDAL_NUM_THREADS="1"):
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                with rasterio.open(_NAME, driver="GTiff", opener=opener) as file:
                    yield file
        except RasterioError:
            if not failures:
                raise self.file.damaged() from None
        finally:
            if failures:
                raise failures[0] from None


def _span(places: NDArray[Any], count: int) -> tuple[int, int]:
    """The first pixel and the number of pixels that enclose the places."""
    first, last = np.clip([np.floor(places.min()), np.ceil(places.max())], 0, count - 1)
    return int(first), int(last - first) + 1
