"""Past a limit the refusal is clear. And whatever the parsers are given, they give a value or such a refusal."""

import contextlib
import os

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.stations import NOISELESS, station
from tomolab.analysis import FitOptions, InputError, State, read, read_readout, spectrum
from tomolab.analysis._core.files import MAX_FILE_BYTES
from tomolab.analysis._states.qasm import load_circuit
from tomolab.lab._bus import Message
from tomolab.lab._service import runs
from tomolab.lab._station.station_file import Station
from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._awg_models import AWG5208
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._nmr.files import parse_shape
from tomolab.mock_instruments._nmr.program import Refusal, compile_program
from tomolab.mock_instruments._optics.source import LightSource
from tomolab.mock_instruments._scpi import Parser

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TOMOLAB_FUZZ_EXAMPLES", 150)),
    suppress_health_check=list(HealthCheck),
)
PIECES = [
    *"\n\r\t ,;:\"'#()[]{}<>=@*-+.?0159eXZ\x00\xff",
    "1e999",
    "nan",
    "inf",
    "9" * 30,
    "9" * 5000,
    "\u0663",
    "\u00b2",
    "-1",
    '""',
]
FILES = [
    "basis,outcome,count\nXZ,01,12\nZZ,10,3\n",
    '{"XZ": {"01": 12}, "ZZ": {"0x2": 3}}',
    "pauli,value,sigma\nXI,-0.31,0.02\nZZ,1,0.01\n",
    "2\nX 1 Z -1\nY -1 Y 1\n",
    "0 3 1\n2 2 0\n",
    "prepared,outcome,count,thermal_population\n00,00,90,0.01 0.02\n11,10,7,\n",
    "phase,quadrature\n0.5,-1.25\n2,0.75\n",
    "0.5\t-1.25\n100000000\t3\n",
]


@st.composite
def mangled(draw, *samples):
    """A sound input with a few stretches replaced, which gets deeper into a parser than noise does."""
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        first = draw(st.integers(0, len(text)))
        text = (
            text[:first]
            + "".join(draw(st.lists(st.sampled_from(PIECES), max_size=3)))
            + text[first + draw(st.integers(0, 5)) :]
        )
    return text


@seeded
@given(mangled(*FILES), st.sampled_from([{}, {"povm": "pauli4"}, {"kind": "quadratures"}]))
def test_the_readers_take_anything(tmp_path, text, options):
    (path := tmp_path / "data.txt").write_bytes(text.encode())
    with contextlib.suppress(InputError):
        assert all(np.isfinite(array).all() for array in read(path, **options).to_arrays().values())
    with contextlib.suppress(InputError):
        assert read_readout(path).qubits


@seeded
@given(
    st.lists(
        st.tuples(
            st.text("XYZ", min_size=3, max_size=3), st.text("01", min_size=3, max_size=3), st.integers(1, 999)
        ),
        min_size=1,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_counts_come_back_as_they_were_written(tmp_path, rows, delimiter, newline):
    lines = (delimiter.join(map(str, row)) for row in [("basis", "outcome", "count"), *rows])
    (path := tmp_path / "data.txt").write_bytes(newline.join(lines).encode())
    shots = read(path)
    found = [
        ("".join("ZXY"[s] for s in settings), "".join(map(str, bits)), count)
        for settings, bits, count in zip(shots.settings, shots.outcomes, shots.counts, strict=True)
    ]
    assert found == rows


@seeded
@given(
    mangled(
        "##$TD= 512\n##$SW_h= 5e3\n##$O1= 2\n##$BF1= 400\n##$BYTORDA= 0\n##$NC= -2\n##$GRPDLY= 67.9\n##$D= (0..1)\n1 2\n##$N= <a>\n##END=\n"
    )
)
def test_the_bruker_reader_takes_anything(tmp_path, text):
    (tmp_path / "acqus").write_bytes(text.encode())
    (tmp_path / "fid").write_bytes(np.random.default_rng(0).integers(-999, 999, 512).astype("<i4").tobytes())
    with contextlib.suppress(InputError):
        assert np.isfinite([list(peak.values()) for peak in spectrum(tmp_path).peaks]).all()


@seeded
@given(mangled("ghz:3", "haar:2@7", "cat:1.85,3", "fock:1,0.5j", "thermal:0.5", "squeezed:3"))
def test_state_names_take_anything(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(State.parse(text).array()).all()


@seeded
@given(mangled("name: lab\nplatform: &p external\nwiring: {a: *p, b: [1, 2.0e-3]}\nlimits: {}\n"))
def test_station_files_take_anything(text):
    with contextlib.suppress(InputError):
        assert Station(text, "file").identity


@seeded
@given(
    mangled(
        'WLIS:WAV:NEW "a",2400;:WLIS:WAV:DATA "a",#14abcd\nSOUR1:VOLT 0.5;:OUTP1 ON\n',
        "HOR:MODE MAN;:HOR:RECO 1000;:CH1:SCA 0.1;:CURV?\n",
        'SOUR:AMPL "1,2j";:SOUR:ALPH 2\n',
    )
)
def test_the_mocks_answer_after_any_command(text):
    for instrument in (AWG(AWG5208, "SIM"), LPD64("SIM"), LightSource("SIM")):
        for message in Parser().feed(text.encode()):
            instrument.respond(message)
        assert b"SIM" in instrument.respond(*Parser().feed(b"*IDN?\n"))


@seeded
@given(
    mangled(
        '"p2=p1*2+4u"\n1 ze\n4u pl12:f2\n2 d1 do:f2\n(p2 ph1):f1\ngo=2 ph1 cpd2:f2\n30m do:f2\nwr #0\nexit\nph1=1 3\n',
        "##NPOINTS= 2\n##XYPOINTS= (XY..XY)\n50, 90\n1e2, 0\n##END=\n",
    )
)
def test_pulse_programs_and_shapes_take_anything(text):
    with contextlib.suppress(Refusal):
        assert compile_program(text, {"P 1": 10.0, "D 1": 1.0, "PLW 1": 25.0, "PLW 12": 0.3})[-1].acquire
    with contextlib.suppress(Refusal):
        assert abs(parse_shape(text, "shape")).max() <= 1


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.floats(allow_nan=False)
    | st.text()
    | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@seeded
@given(
    st.dictionaries(st.text(), VALUES, max_size=3),
    st.lists(st.integers(0, 3), max_size=3),
    st.sampled_from([">i2", "u1", "c8", "?", "f8"]),
)
def test_a_message_comes_back_as_it_was_sent(body, shape, dtype):
    array = np.arange(np.prod(shape, dtype=int)).reshape(shape).astype(dtype)
    received = Message.decode(Message("op", body, {"a": array}).encode())
    assert (received.body, np.array_equal(received.arrays["a"], array)) == (body, True)


@seeded
@given(
    st.binary(max_size=40),
    VALUES,
    st.lists(st.integers(-1, 2**40), max_size=9),
    st.sampled_from(["<f8", "|O", "<U1"]),
)
def test_the_codec_takes_anything(noise, body, shape, dtype):
    for header in (
        noise,
        msgpack.packb({"version": 1, "op": "x", "body": body, "arrays": []}),
        msgpack.packb({"version": 1, "op": "x", "body": {}, "arrays": [["a", dtype, shape]]}),
    ):
        with contextlib.suppress(InputError):
            assert all(array.dtype == float for array in Message.decode([header, noise]).arrays.values())


def test_what_fuzzing_found(tmp_path):
    header = {"version": 1, "op": "x", "body": {}, "arrays": [["a", "<f8", [0, *[2**30] * 5]]]}
    with pytest.raises(InputError, match="type and shape"):
        Message.decode([msgpack.packb(header), b""])
    for name in ("9" * 5000, ".\0ghz:3"):
        with pytest.raises(InputError, match="printable characters"):
            State.parse(name)
    (tmp_path / "fid").write_bytes(b"1" * 1024)
    for acqus in ("##\n##END=\n", "##$TD= 2\n##$SW_h= 5e3\n##$BYTORDA= 0\n##END=\n"):
        (tmp_path / "acqus").write_text(acqus)
        with pytest.raises(InputError, match="acqus"):
            spectrum(tmp_path)


def test_a_file_past_the_limit(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(path)


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 5000 + "]" * 5000,
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40)),
    ],
    ids=["nesting", "aliases"],
)
def test_yaml_past_the_limits(text):
    with pytest.raises(InputError, match="nested more than 20 deep, or has more than 50,000 values"):
        Station(text, "file")


def test_a_circuit_past_the_limit():
    doubling = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(60))
    start = f'OPENQASM 2.0;\ninclude "qelib1.inc";\ngate g0 a {{ x a; }}\n{doubling}qreg q[1];\n'
    assert load_circuit(f"{start}g3 q[0];", "file").num_qubits == 1
    for rest in ("g60 q[0];", "x q[0];" * 20_001):
        with pytest.raises(InputError, match="more than 20,000 gates"):
            load_circuit(start + rest, "file")


def test_sizes_past_the_limits():
    with pytest.raises(InputError, match="limited to"):
        State.parse("ghz:5000")
    with pytest.raises(ValueError, match="127"):
        FitOptions(cutoff=10**6)
    with pytest.raises(InputError, match="Send smaller batches"):
        Message("push", {}, {"a": np.zeros(65_000_000, np.uint8)}).encode()


def test_a_full_queue(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "MAX_QUEUE", 2)
    with station("register", tmp_path, NOISELESS) as client:
        client.pause()
        client.cancel(client.submit("bell"))
        client.submit("bell")
        client.submit("bell")
        with pytest.raises(InputError, match="queue is full"):
            client.submit("bell")
