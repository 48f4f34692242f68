"""Users' files to records. The layout is recognised from the content, and nothing is evaluated as code."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._readers.bruker.data_set import read_data_set
    from tomolab.analysis._readers.bruker.readouts import neighbour_bits, readout_set, visible_strings
    from tomolab.analysis._readers.bruker.series import (
        TRACE_ROLES,
        BrukerSeries,
        experiment_title,
        is_bruker_series,
    )
    from tomolab.analysis._readers.bruker.spectra import Spectrum, spectrum
    from tomolab.analysis._readers.detect import read, read_outcomes, read_readout
else:
    __getattr__ = lazy_face(__name__)
