import numpy as np
import pytest

from tests.mapping.scenes import circle, filmed, floor, texture


@pytest.fixture(scope="session")
def lap():
    """The images of a lap and a ninth over a floor, five degrees apart."""
    return filmed(floor(texture(1600, 1600), 36), circle(np.arange(0, 400, 5.0)))
