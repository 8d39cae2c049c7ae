import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real collections and reads."""
    folder = Path(os.environ.get("TWOLEVEL_DATA", ""))
    if not (folder / "human-c4.fa.zst").exists():
        pytest.skip("TWOLEVEL_DATA does not name the data folder")
    return folder
