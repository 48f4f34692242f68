"""Users' files to records. The layout is recognised from the content, and nothing is evaluated as code.

To add a reader, write a file in `layouts/` and list it in `LAYOUTS` in detect.py.
"""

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
    from tomolab.analysis._readers.layouts.povm_outcomes import read_outcomes
    from tomolab.analysis._readers.observable_files import read_observable
    from tomolab.analysis._readers.options import ReadOptions
    from tomolab.analysis._readers.reader import read, read_all, read_readout, readout_in
else:
    __getattr__ = lazy_face(__name__)
