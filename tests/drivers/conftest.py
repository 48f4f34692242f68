import pytest
from qcodes.instrument import Instrument

from tomolab.mock_instruments import MockRack

MODELS = {"awg": "AWG5208", "source": "GS200", "generator": "SGS100A", "scope": "LPD64"}


@pytest.fixture
def addresses():
    with MockRack({"instruments": MODELS}) as rack:
        yield rack.addresses
        Instrument.close_all()
