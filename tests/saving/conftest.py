from pathlib import Path

import numpy as np
import pytest
from examples import counts


@pytest.fixture
def table():
    return counts(np.arange(30) % 7 + 10, p="a")


@pytest.fixture
def files():
    """All that is in a folder, hidden or not."""
    return lambda folder=".": {
        str(path.relative_to(folder)): path.is_file() and path.read_bytes()
        for path in Path(folder).rglob("*")
    }
