# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, and with them MATLAB's v7.3. Nothing here opens another file."""

import math
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .sounding_log import is_sounding_log
from .variables import ListingLimit, Variable, damaged, from_cells, numeric

_NUMBER_CLASSES = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_CHUNK_BYTES = 4096  # that HDF5 keeps in memory for each chunk of a read
_DEFLATE_RATIO = 1032  # the most that deflate can shrink by


def open_hdf5(path: Path) -> Any:
    try:
        return h5py.File(path, "r")
    except OSError:
        # This alone opens a log that is still being written, or whose writer was killed.
        return h5py.File(path, "r", swmr=True)


class Hdf5File:
    def __init__(self, root: Any, max_bytes: int) -> None:
        self._root = root
        self._max_bytes = max_bytes
        self._listing_limit = ListingLimit(max_bytes)

    def variables(self) -> list[Variable]:
        if is_sounding_log(self._root):
            channels = self._dataset("channels", self._root["channels"])
            return [replace(found, roles=("draws", "users", "antennas")) for found in channels]
        found: list[Variable] = []
        self._root.visititems(
            lambda name, node: found.extend(
                self._dataset(name, node) if isinstance(node, h5py.Dataset) else ()
            )
        )
        return found

    def matlab_variables(self) -> list[Variable]:
        named = [pair for pair in _children(self._root) if not pair[0].startswith("#")]
        return [found for name, node in named for found in self._matlab(name, node)]

    def _matlab(self, name: str, node: Any) -> list[Variable]:
        self._listing_limit.add_entry()
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs:
                return [Variable.passed_over(name, "sparse")]
            fields = [self._matlab(f"{name}.{key}", child) for key, child in _children(node)]
            return [found for field in fields for found in field]
        kind = node.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if kind in ("char", "logical", "canonical empty") or "MATLAB_empty" in node.attrs:
            return []
        if not _is_external(node) and h5py.check_ref_dtype(node.dtype):
            for _ in range(node.size):
                self._listing_limit.add_entry()
            return from_cells(name, [self._matlab("", self._root[cell]) for cell in node[...].flat])
        if kind not in _NUMBER_CLASSES:
            return [Variable.passed_over(name, "a MATLAB object")]
        return self._dataset(name, node, reverse=True)

    def _dataset(self, name: str, node: Any, reverse: bool = False) -> list[Variable]:
        self._listing_limit.add_entry()
        if _is_external(node):
            return [Variable.passed_over(name, "its data are in another file")]
        if node.shape is None:
            return []
        overhead = 0
        if node.chunks:
            count = math.prod(
                -(-size // chunk) for size, chunk in zip(node.shape, node.chunks, strict=True)
            )
            overhead = max(math.prod(node.chunks) * node.dtype.itemsize, count * _CHUNK_BYTES)
        if node.nbytes > self._max_bytes:  # That is then the figure to name.
            overhead = 0

        def read() -> np.ndarray:
            self._require_declared_chunk_size(name, node)
            return node[...].T if reverse else node[...]

        return numeric(
            Variable(name, node.shape[:: -1 if reverse else 1], node.dtype, read, overhead)
        )

    def _require_declared_chunk_size(self, name: str, node: Any) -> None:
        """Refuses chunks that inflate beyond their declared size, which HDF5 would allow."""
        if (
            node.compression != "gzip"
            or node.id.get_storage_size() * _DEFLATE_RATIO < self._max_bytes
        ):
            return
        limit = math.prod(node.chunks) * node.dtype.itemsize + 64
        for chunk in node.iter_chunks():
            corner = tuple(axis.start for axis in chunk)
            stored = node.id.get_chunk_info_by_coord(corner)
            if stored.size * _DEFLATE_RATIO > self._max_bytes and not stored.filter_mask:
                inflated = zlib.decompressobj().decompress(
                    node.id.read_direct_chunk(corner)[1], limit
                )
                if len(inflated) == limit:
                    raise damaged(f"in {name}")


def _is_external(dataset: Any) -> bool:
    """Whether the data lie in other files. Ask first: even a virtual dataset's shape opens them."""
    return bool(dataset.is_virtual or dataset.external)


def _children(group: Any) -> list[tuple[str, Any]]:
    links = {key: group.get(key, getlink=True) for key in group}
    return [(key, group[key]) for key, link in links.items() if isinstance(link, h5py.HardLink)]
