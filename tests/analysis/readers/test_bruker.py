"""Bruker data sets that nmrglue writes, and real ones."""

import numpy as np
import pytest
from nmrglue.fileio import bruker

from tests.public_data import public
from tomolab.analysis import InputError, spectrum

POINTS, WIDTH_HZ = 1000, 5000.0
DECAY = 1e6 * np.exp((2j * np.pi * -812.3 - 30) * np.arange(POINTS) / WIDTH_HZ)


def write(folder, rows=(DECAY,), planned=None, padded=True, **changes):
    acqus = {
        "TD": 2 * POINTS,
        "SW_h": WIDTH_HZ,
        "O1": 2000.0,
        "BF1": 400.0,
        "BYTORDA": 0,
        "DTYPA": 0,
        "NC": 0,
    }
    acqus |= {
        "AQ_mod": 3,
        "GRPDLY": 67.98,
        "D": [0.5] * 64,
        "_coreheader": ["##TITLE= test"],
        "_comments": [],
    } | changes
    bruker.write_jcamp(acqus, str(folder / "acqus"), overwrite=True)
    if planned:
        bruker.write_jcamp(acqus | {"TD": planned}, str(folder / "acqu2s"))
    kind = "<>"[acqus["BYTORDA"]] + ("f8" if acqus["DTYPA"] else "i4")
    parts = [(row.view(float) / 2.0 ** acqus["NC"]).astype(kind).tobytes() for row in rows]
    (folder / ("ser" if planned else "fid")).write_bytes(
        b"".join(part + bytes(-len(part) % 1024 * padded) for part in parts)
    )
    return folder


@pytest.mark.parametrize(
    "form", [{}, {"BYTORDA": 1}, {"DTYPA": 2}, {"DTYPA": 2, "BYTORDA": 1}, {"NC": -6}, {"padded": False}]
)
def test_every_form_gives_the_same_signal(tmp_path, form):
    found = spectrum(write(tmp_path, **form))
    assert found.data.signals[0] == pytest.approx(DECAY, abs=2)
    assert (found.peaks[0]["hz"], found.peaks[0]["ppm"]) == pytest.approx((-812.3, 2.969), abs=0.5, rel=1e-3)


def test_an_old_consoles_delay_comes_from_the_table(tmp_path):
    assert spectrum(write(tmp_path, GRPDLY=-1, DSPFVS=12, DECIM=8)).data.delay == 53.25


@pytest.mark.parametrize("rows", [(DECAY, 2 * DECAY), (DECAY, 2 * DECAY, 0 * DECAY, 0 * DECAY)])
def test_a_partly_filled_ser(tmp_path, rows):
    found = spectrum(write(tmp_path, rows, planned=4))
    assert (found.row, "2 of the 4 rows" in found.data.warnings[0]) == (2, True)
    assert found.data.signals[1] == pytest.approx(2 * DECAY, abs=2)


@pytest.mark.parametrize("name", ["acqus", "fid"])
def test_a_file_cut_anywhere_gets_a_message(tmp_path, name):
    content = (write(tmp_path, padded=False) / name).read_bytes()
    for length in range(0, len(content) - 8, len(content) // 40):
        (tmp_path / name).write_bytes(content[:length])
        with pytest.raises(InputError, match="cut off"):
            spectrum(tmp_path)


def test_an_array_that_is_cut_off_before_the_end_mark(tmp_path):
    (write(tmp_path) / "acqus").write_text("##TITLE= x\n##$D= (0..63)\n1 2 3\n##END=\n")
    with pytest.raises(InputError, match="cut off"):
        spectrum(tmp_path)


@pytest.mark.parametrize(
    ("name", "broadening_hz", "delay", "hz", "ppm"),
    [
        ("aspirin", 0, 61.021, -1562.5, 2.294),
        ("naphthoic", 0, 53.25, -3684.0, 7.634),
        ("strychnine", 0, 67.984, -2473.5, None),
        ("strychnine", 0.3, 67.984, -934.5, None),
        ("t1ir", 0, 67.985, 558.5, None),
    ],
)
def test_the_peaks_of_real_data_sets(name, broadening_hz, delay, hz, ppm):
    found = spectrum(public("bruker-cheminfo") / name, broadening_hz)
    assert found.data.delay == pytest.approx(delay, abs=1e-3)
    assert found.peaks[0]["hz"] == pytest.approx(hz, abs=0.5)
    assert ppm is None or found.peaks[0]["ppm"] == pytest.approx(ppm, abs=1e-3)


@pytest.mark.parametrize("line_hz", [-812.3, 0.0])
@pytest.mark.parametrize("dead_points", [0, 68])
def test_a_receivers_offset_is_removed_and_a_line_on_the_carrier_is_not(tmp_path, line_hz, dead_points):
    signal = np.roll(1e6 * np.exp((2j * np.pi * line_hz - 60) * np.arange(POINTS) / WIDTH_HZ), 68)
    signal[dead_points:] += 3e5 - 2e5j
    found = spectrum(write(tmp_path, (signal,)))
    assert [peak["hz"] for peak in found.peaks] == pytest.approx([line_hz], abs=0.5)
    assert found.offset == pytest.approx(3e5 - 2e5j, rel=0.01)
