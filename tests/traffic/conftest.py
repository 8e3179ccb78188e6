import itertools

import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes under a new name, and gives the path."""
    numbers = itertools.count()

    def save(content, suffix=".csv"):
        path = tmp_path / f"file{next(numbers)}{suffix}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
