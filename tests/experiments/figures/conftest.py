import pytest


@pytest.fixture(autouse=True)
def workplace():
    """The figures need no plug-in, and their tests expect an empty folder."""
