"""Acquisition parameters: those that a new data set inherits, and the commands that change and read them."""

from typing import Any

import numpy as np

from tomolab.mock_instruments._nmr.program import Refusal

ARRAY_LENGTH = 64
STANDARD_DE_US = 6.5
CHOICES = {
    "DIGMOD": ("analog", "digital", "homodecoupling-digital", "baseopt"),
    "DSPFIRM": ("sharp", "user_defined", "smooth", "medium", "rectangle"),
    "AQ_mod": ("qf", "qsim", "qseq", "DQD"),
}
"""Each is set by name, and stored as its place in the list."""
_RANGES = {
    "TD": (512, 2**20),
    "NS": (1, 2**16),
    "DS": (0, 64),
    "SWH": (100, 1e6),
    "O1": (-1e6, 1e6),
    "RG": (0.25, 203),
    "DE": (4.5, 1e4),
    "PH_ref": (-360, 360),
    "P": (0, 1e6),
    "D": (0, 1e5),
    "PLW": (0, 300),
    "SPW": (0, 300),
    "SPOFFS": (-1e5, 1e5),
    "GPZ": (-100, 100),
}
_WHOLE = ("TD", "NS", "DS")
_TEXTS = ("PULPROG", "SOLVENT", "SPNAM", "GPNAM", "CPDPRG")
_ARRAYS = ("P", "D", "PLW", "SPW", "SPOFFS", "GPZ", "SPNAM", "GPNAM", "CPDPRG")
_SPELLINGS = {name.upper(): name for name in (*CHOICES, *_RANGES, *_TEXTS)}
_AS_INSTALLED = {
    "TD": 65536,
    "NS": 1,
    "DS": 0,
    "SWH": 24000.0,
    "O1": 10000.0,
    "RG": 1.0,
    "D 1": 2.0,
    "DE": STANDARD_DE_US,
    "PH_ref": 0.0,
    "DIGMOD": CHOICES["DIGMOD"].index("digital"),
    "DSPFIRM": CHOICES["DSPFIRM"].index("sharp"),
    "AQ_mod": CHOICES["AQ_mod"].index("DQD"),
    **{f"SPOFFS {index}": 0.0 for index in range(ARRAY_LENGTH)},
}


def is_parameter(name: str) -> bool:
    return name.upper() in _SPELLINGS


class Parameters:
    """A parameter set or a data set's copy of it. A key such as "P 3" is an element of an array."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = dict(_AS_INSTALLED)
        # Versions of TopSpin differ in these two, so a driver must work with either.
        self.answers_with_names = False
        """Whether a choice is read back as its name, and not as its number."""
        self.name_of_sharp = "sharp"

    def choice(self, name: str) -> str:
        return CHOICES[name][int(self.values[name])]

    def read(self, key: str) -> str:
        key = _SPELLINGS.get(key.upper(), key.upper())
        if key not in self.values:
            raise Refusal(f"the parameter {key} is not set")
        if key in CHOICES and self.answers_with_names:
            return self._names(key)[int(self.values[key])]
        return str(self.values[key])

    def change(self, command: str) -> None:
        """Carry out a command such as `ns 8`, `p 2 10` or `digmod digital`."""
        name, *words = command.split()
        name = _SPELLINGS[name.upper()]
        is_array = name in _ARRAYS
        has_index = len(words) == 2 and words[0].isdecimal() and int(words[0]) < ARRAY_LENGTH
        if not (has_index if is_array else len(words) == 1):
            raise Refusal(f"`{command}` needs {'an index and a value' if is_array else 'a value'}")
        if name in CHOICES:
            self._choose(name, words[0])
            return
        value: float | str = words[-1]
        if name in _RANGES:
            value = int(value) if name in _WHOLE else float(value)
            low, high = _RANGES[name]
            if not low <= value <= high:
                raise Refusal(f"`{command}` is outside {low:g} to {high:g}")
        self.values[f"{name} {int(words[0])}" if is_array else name] = value

    def leave_used(self, rng: np.random.Generator) -> None:
        """Settings that suited somebody else's experiment."""
        self.answers_with_names = bool(rng.integers(2))
        self.name_of_sharp = str(rng.choice(["sharp", "sharp(standard)"]))
        for name in ("AQ_mod", "DSPFIRM", "DIGMOD"):
            self._choose(name, str(rng.choice(self._names(name))))
        self.values |= {
            "TD": 2 ** int(rng.integers(10, 18)),
            "NS": 2 ** int(rng.integers(11)),
            "DS": int(rng.choice([0, 2, 4, 16])),
            "SWH": rng.uniform(2e3, 4e4),
            "O1": rng.uniform(0, 2e4),
            "RG": rng.uniform(1, 203),
            "D 1": rng.uniform(0.1, 10),
            "DE": rng.uniform(STANDARD_DE_US, 200),
            "PH_ref": rng.uniform(0, 360),
        }
        for index in range(ARRAY_LENGTH):
            self.values[f"SPOFFS {index}"] = rng.uniform(-1e4, 1e4) if rng.integers(2) else 0.0

    def _names(self, name: str) -> list[str]:
        return [self.name_of_sharp if each == "sharp" else each for each in CHOICES[name]]

    def _choose(self, name: str, word: str) -> None:
        """The mode baseopt and the filter rectangle go together, so choosing or leaving one does so for the other."""
        if word not in self._names(name):
            raise Refusal(f"{name} is one of {', '.join(self._names(name))}, and not {word}")
        self.values[name] = self._names(name).index(word)
        is_baseopt = self.choice("DIGMOD") == "baseopt"
        is_rectangle = self.choice("DSPFIRM") == "rectangle"
        if is_baseopt == is_rectangle:
            return
        if name == "DIGMOD":
            self.values["DSPFIRM"] = CHOICES["DSPFIRM"].index("rectangle" if is_baseopt else "sharp")
        else:
            self.values["DIGMOD"] = CHOICES["DIGMOD"].index("baseopt" if is_rectangle else "digital")
