"""A checksummed file of named arrays. docs/reference/store.md gives the layout."""

import hashlib
import io
import json
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from tsvha.errors import Damaged, UserError

_MAGIC = b"TSVHA\x00"
_FORMAT = 1
_SIZES = struct.Struct("<HQ")
_BODY_START = len(_MAGIC) + hashlib.sha256().digest_size


def pack(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> bytes:
    layouts = {name: [values.dtype.str, values.shape] for name, values in arrays.items()}
    content = io.BytesIO()
    content.write(json.dumps({**header, "arrays": layouts}).encode() + b"\n")
    for values in arrays.values():
        content.write(np.ascontiguousarray(values).data)
    packed = pa.compress(content.getbuffer(), codec="zstd", asbytes=True)
    body = _SIZES.pack(_FORMAT, content.tell()) + packed
    return b"".join([_MAGIC, hashlib.sha256(body).digest(), body])


def stated_checksum(stored: bytes) -> bytes:
    return stored[len(_MAGIC) : _BODY_START]


def verify(stored: bytes, file: Path) -> None:
    if stored[:_BODY_START] != _MAGIC + hashlib.sha256(memoryview(stored)[_BODY_START:]).digest():
        raise Damaged(file, "its checksum does not match")


def unpack(stored: bytes, file: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """`file` is for messages, and need not be on this machine."""
    verify(stored, file)
    body = memoryview(stored)[_BODY_START:]
    version, size = _SIZES.unpack_from(body)
    if version > _FORMAT:
        raise UserError(f"{file} was written by a newer tsvha. Upgrade to read it.")
    content = io.BytesIO(pa.decompress(body[_SIZES.size :], size, codec="zstd", asbytes=True))
    header = json.loads(content.readline())
    arrays = {}
    for name, (kind, shape) in header["arrays"].items():
        raw = content.read(np.dtype(kind).itemsize * math.prod(shape))
        arrays[name] = np.frombuffer(raw, kind).reshape(shape).copy()
    return header, arrays
