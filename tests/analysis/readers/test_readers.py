import numpy as np
import pytest

from tomolab.analysis import InputError, read, read_readout
from tomolab.analysis._data.shot_counts import ShotCounts

CLEAN = "basis,outcome,count\nXZY,010,1234\nXZY,001,7\nZZX,110,56\nZZX,000,1\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8", name="data.txt"):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return tmp_path / name

    return save


def rows(record):
    tally = ShotCounts.of(record)
    return {
        ("".join("ZXY"[e // 2] for e in row), "".join(str(e % 2) for e in row)): int(count)
        for row, count in zip(tally.elements, tally.counts, strict=True)
    }


EXPECTED = {("XZY", "010"): 1234, ("XZY", "001"): 7, ("ZZX", "110"): 56, ("ZZX", "000"): 1}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(saved, encoding):
    assert (
        rows(read(saved("Caf\xe9 run, basis and outcome\r\n\r\n" + CLEAN.replace("\n", "\r\n"), encoding)))
        == EXPECTED
    )


@pytest.mark.parametrize(
    "text",
    [
        "basis;outcome;count\nXZY;010;1.234\nXZY;001;7\n;;\nZZX;110;56\nZZX;000;1\nTotal;;1.298\n",
        "sep=;\nBasis;Outcome;Count\nxzy;10;1234,0\nxzy;1;7,0\nzzx;110;56,0\nzzx;0;1,0",
        'Counts\tnote\tOUTCOME\tbasis\n"1,234"\t"a\nb"\t\'010\tXZY\n7\t\t="001"\tXZY\n56\t\t110\tZZX\n1\t\t000\tZZX\n',
        ",basis,outcome,count\n0,XZY,10.0,1000\n1,XZY,1.0,7\n2,ZZX,110.0,56\n,basis,outcome,count\n3,ZZX,0.0,1\n4,XZY,10.0,234",
        "# made today\nbasis  outcome  count\nXZY 010 1234\nXZY 001 7\nZZX 110 56\nZZX 000 1\nYYY 111 0\n",
        "basis,outcome\n" + "XZY,010\n" * 1234 + "XZY,001\n" * 7 + "ZZX,110\n" * 56 + "ZZX,000\n",
        '{"XZY": {"010": 1234, "001": 7}, "ZZX": {"110": 56, "000": 1.0}, "YYY": {}}',
        "counts = {'XZY': {'0 10': np.int64(1234), '0 01': 7,},  # first\n 'zzx': Counter({'0x6': 56, '0x0': 1})}",
        "3\n" + "X 1 Z -1 Y 1\n" * 1234 + "X 1 Z 1 Y -1\n" * 7 + "Z -1 Z -1 X 1 \n" * 56 + "z +1 z 1 x 1\n",
    ],
    ids=range(9),
)
def test_forms_of_the_same_counts(saved, text):
    assert rows(read(saved(text))) == EXPECTED


def test_qiskits_order_reverses_both_strings(saved):
    assert rows(read(saved('{"YZX": {"0x4": 7}}'), bit_order="qiskit")) == {("XZY", "001"): 7}


@pytest.mark.parametrize(
    "text",
    [
        "0 3 1\n5 0 2\n",
        "031\n502\n",
        "31\n502",
        "q0,q1,q2\n0,3,1\n\n5,0,2",
        "0.0e+00 3.0e+00 1.0e+00\n5.0e+00 0.0e+00 2.0e+00",
        "0,0;3,0;1,0\n5,0;0,0;2,0",
    ],
)
def test_povm_outcomes(saved, text):
    assert rows(read(saved(text), "pauli6")) == {("ZZX", "010"): 1, ("YZY", "100"): 1}


def test_expectation_values_with_decimal_commas(saved):
    record = read(saved("Pauli;Value;Sigma\nXIZI;\u22120,31;0,02\nyyii;1,0e-1;2%\n"))
    assert record.paulis.tolist() == [[1, 0, 3, 0], [2, 2, 0, 0]]
    assert (record.values.tolist(), record.sigmas.tolist()) == ([-0.31, 0.1], [0.02, 0.02])


def test_a_readout_calibration_of_all_zeros_and_all_ones(saved):
    readout = read_readout(saved("prepared,outcome,count\n0,0,98\n0,1,2\n111,111,90\n111,11,10\n"), 3)
    assert readout.matrices[:, [0, 1], [0, 1]] == pytest.approx(np.array([[1, 0.9], [1, 1], [0.98, 1]]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "XQZ,010,1\n", "line 6: the basis 'XQZ'"),
        (CLEAN + "XZ,01,1\n", "line 6: .* has 2 letters"),
        (CLEAN + "XZZ,0101,1\n", "line 6: .* has 4 digits"),
        (CLEAN + "XZZ,01,1\n", "line 6: .* has 2 digits"),
        (CLEAN + "XZZ,012,1\n", "line 6: .* only the digits"),
        (CLEAN + "XZZ,010,-3\n", "line 6: .* not a whole number"),
        (CLEAN + "XZZ,010,0.25\n", "line 6: .* not probabilities"),
        (CLEAN + "XZZ,010,1,234\n", "line 6: there are 4 cells"),
        (CLEAN + "XZZ,010", "line 6: the count is missing"),
        ("basis,outcome,count\nXXXXXXXXXXXX,1.01E+11,3", "line 2: .* rounded by a spreadsheet"),
        ("basis,outcome,hits\nX,0,30\nX,1,12\n", "'hits' holds the counts"),
        ("basis;outcome;count\nX;0;1.000\n", "line 2: .* thousands separator"),
        ("basis,outcome,count\n", "no rows"),
        ('{"X": {"0": __import__("os").getpid()}}', "line 1"),
        ('{"X": {"0": 1,\n"0": 2}}', "line 2: the key .* twice"),
        ('{"X": {"0": 1', "cut off"),
        ('{"00": 5}', "should look like"),
        ("0 1\n1 0\n", "--povm"),
        ("0 1 5\n1 0\n", "line 2: .* has 2 digits"),
        ("2\nX 1 Z 1\nX 1 Z 0\n", "line 3"),
        ("pauli,value\nXX,93\n", "line 2: .* outside"),
        ("", "empty"),
        ("Dear diary", "line 1: .* no layout"),
    ],
)
def test_what_cant_be_read_is_named(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


def test_a_pickled_array_is_not_opened(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}], object))
    with pytest.raises(InputError, match=r"not a whole \.npy array"):
        read(tmp_path / "objects.npy", "pauli4")
