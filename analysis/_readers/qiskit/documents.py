"""Finds each circuit's counts and metadata in the documents that Qiskit and its relatives write."""

import base64
import binascii
import io
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tomolab.analysis._core import MAX_FILE_BYTES, InputError
from tomolab.analysis._readers.tabulating import is_counts


class Circuit(NamedTuple):
    registers: dict[str, dict[str, Any]]
    """The counts of each register, by bit strings in Qiskit's order. The key "" has all registers together."""
    name: str
    metadata: dict[str, Any]
    shots: Any
    other_keys: list[str]


class Output(NamedTuple):
    layout: str
    circuits: list[Circuit]
    other_keys: list[str]


def output_in(content: Any) -> Output | None:
    """None for a document of any other kind."""
    if isinstance(content, Output):
        return content
    if isinstance(content, list) and content and all(map(_is_experiment_datum, content)):
        return Output("qiskit-experiments' data", [_of_datum(each) for each in content], [])
    if not isinstance(content, dict):
        return None
    if content.get("__type__") == "PrimitiveResult":
        value = content["__value__"]
        return Output(
            "a Qiskit sampler's result",
            [_of_pub(each["__value__"]) for each in value["pub_results"]],
            ["metadata"] if value.get("metadata") else [],
        )
    results = content.get("results")
    if (
        isinstance(results, list)
        and results
        and all(isinstance(each, dict) and isinstance(each.get("data"), dict) for each in results)
    ):
        return Output(
            "a Qiskit result",
            [_of_result(each) for each in results],
            [key for key in content if key != "results"],
        )
    return None


def _is_experiment_datum(datum: Any) -> bool:
    return (
        isinstance(datum, dict) and is_counts(datum.get("counts")) and isinstance(datum.get("metadata"), dict)
    )


def _of_datum(datum: dict[str, Any]) -> Circuit:
    metadata = datum["metadata"]
    while len(metadata.get("composite_metadata", ())) == 1:  # one experiment of a batch
        metadata = metadata["composite_metadata"][0]
    others = [key for key in datum if key not in ("counts", "metadata", "shots")]
    return Circuit({"": datum["counts"]}, "", metadata, datum.get("shots"), others)


def _of_result(result: dict[str, Any]) -> Circuit:
    header, data = result.get("header") or {}, result["data"]
    used = "counts" if "counts" in data else "memory"
    counts = data["counts"] if "counts" in data else Counter(data["memory"])
    sizes = dict(header.get("creg_sizes") or ())
    width = header.get("memory_slots") or sum(sizes.values())
    whole = {
        f"{int(key, 16):0{width}b}" if key.startswith("0x") else key.replace(" ", ""): count
        for key, count in counts.items()
    }
    registers, start = {"": whole}, 0
    for name, size in sizes.items():  # The first register is rightmost.
        registers[name] = marginal(whole, range(start, start + size))
        start += size
    others = [key for key in result if key not in ("data", "header", "shots")] + [
        key for key in data if key != used
    ]
    others += [key for key in header if key not in ("name", "metadata", "memory_slots", "creg_sizes")]
    return Circuit(
        registers, header.get("name") or "", header.get("metadata") or {}, result.get("shots"), others
    )


def _of_pub(pub: dict[str, Any]) -> Circuit:
    fields = pub["data"]["__value__"]["fields"]
    bits = {name: list(_bit_strings(field["__value__"])) for name, field in fields.items()}
    registers = {name: dict(Counter(strings)) for name, strings in bits.items()}
    registers[""] = dict(Counter(map("".join, zip(*reversed(bits.values()), strict=True))))
    metadata = pub.get("metadata") or {}
    return Circuit(
        registers,
        "",
        metadata.get("circuit_metadata") or {},
        None,
        [key for key in metadata if key != "circuit_metadata"],
    )


def _bit_strings(bit_array: dict[str, Any]) -> Iterator[str]:
    """RuntimeEncoder stores a BitArray's bytes as a compressed .npy file in base 64."""
    try:
        packed = zlib.decompressobj().decompress(
            base64.b64decode(bit_array["array"]["__value__"]), MAX_FILE_BYTES
        )
        array = np.load(io.BytesIO(packed), allow_pickle=False)
    except (binascii.Error, zlib.error, EOFError) as error:
        raise ValueError(error) from None
    if array.ndim != 2:
        raise InputError(
            "A circuit was run for several values of its parameters. Give each basis a circuit of its own."
        )
    for row in np.unpackbits(array, axis=1)[:, -bit_array["num_bits"] :] + ord("0"):
        yield row.tobytes().decode()


def marginal(counts: dict[str, Any], clbits: Any) -> dict[str, Any]:
    """The counts of some classical bits alone, with the first of them rightmost."""
    kept: dict[str, Any] = {}
    for key, count in counts.items():
        bits = key.replace(" ", "")[::-1]
        own = "".join(bits[clbit] for clbit in clbits)[::-1]
        kept[own] = kept.get(own, 0) + count
    return kept
