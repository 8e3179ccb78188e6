"""Arrays with a versioned JSON header in one safetensors file, which holds no code."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from runway_rl.core.arrays import Array
from runway_rl.core.errors import InputError
from runway_rl.core.files import PathLike, check_version, parse_json, write_bytes


def write_tensors(path: PathLike, arrays: Mapping[str, Array], header: Mapping[str, Any]) -> None:
    contiguous = {name: np.array(array, order="C") for name, array in arrays.items()}
    checked = {**header, "checksum": _checksum(contiguous)}
    write_bytes(path, save(contiguous, metadata={"runway_rl": json.dumps(checked, allow_nan=False)}))


def read_tensors(path: PathLike, newest_version: int) -> tuple[dict[str, Array], dict[str, Any]]:
    try:
        with safe_open(path, framework="numpy") as file:
            text = (file.metadata() or {}).get("runway_rl", "{}")
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except FileNotFoundError as error:
        raise InputError(f"{path}: the file is missing") from error
    except (OSError, SafetensorError) as error:
        raise InputError(f"{path}: the file is damaged ({error})") from error
    header = parse_json(text, path)
    check_version(header, path, newest_version)
    if header.pop("checksum", None) != _checksum(arrays):
        raise InputError(f"{path}: the file is damaged (its checksum does not match)")
    return arrays, header


def _checksum(arrays: Mapping[str, Array]) -> int:
    checksum = 0
    for name in sorted(arrays):
        checksum = zlib.crc32(arrays[name].tobytes(), checksum)
    return checksum
