"""Users' files as text, tables, arrays and nested documents. What they mean is for the rooms above to say."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._files.cells import (
        amounts,
        digit_strings,
        numbers_or_nan,
        reals,
        thousands_example,
        whole_numbers,
        words,
    )
    from tomolab.analysis._files.column import Column, clean, name_key
    from tomolab.analysis._files.containers import Text, open_file
    from tomolab.analysis._files.lines import Lines
    from tomolab.analysis._files.matrices import as_array, numbers_in
    from tomolab.analysis._files.table import Table, bare_table, find_table
else:
    __getattr__ = lazy_face(__name__)
