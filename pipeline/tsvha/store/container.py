"""A checksummed file of named arrays. docs/store.md gives the layout."""

import hashlib
import io
import json
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from tsvha.errors import UserError
from tsvha.store.files import write_atomically

_MAGIC = b"TSVHA\x00"
_FORMAT = 1
_SIZES = struct.Struct("<HQ")
_BODY_START = len(_MAGIC) + hashlib.sha256().digest_size


class Damaged(UserError):
    def __init__(self, file: Path, reason: str) -> None:
        super().__init__(f"{file} is damaged: {reason}.")
        self.file = file


def write_container(file: Path, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    layouts = {name: [values.dtype.str, values.shape] for name, values in arrays.items()}
    content = io.BytesIO()
    content.write(json.dumps({**header, "arrays": layouts}).encode() + b"\n")
    for values in arrays.values():
        content.write(np.ascontiguousarray(values).data)
    packed = pa.compress(content.getbuffer(), codec="zstd", asbytes=True)
    body = _SIZES.pack(_FORMAT, content.tell()) + packed
    write_atomically(file, _MAGIC, hashlib.sha256(body).digest(), body)


def read_container(file: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    stored = memoryview(file.read_bytes())
    body = stored[_BODY_START:]
    if stored[:_BODY_START] != _MAGIC + hashlib.sha256(body).digest():
        raise Damaged(file, "its checksum does not match")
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
