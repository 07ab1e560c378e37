import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real sequences, photos, trajectories and calibration files."""
    folder = os.environ.get("VO_APP_DATA")
    if not folder:
        pytest.skip("set VO_APP_DATA to run the tests on real data")
    return Path(folder).resolve()
