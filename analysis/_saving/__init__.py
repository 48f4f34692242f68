"""Results as folders, and saved models opened again."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._saving.replacing import REPORT, RESULT, SPECTRUM, replacing_result
    from tomolab.analysis._saving.result_folder import save_result, write_figures, write_json
    from tomolab.analysis._saving.saved_model import SavedModel
else:
    __getattr__ = lazy_face(__name__)
