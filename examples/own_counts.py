"""Counts in, a density matrix and a fidelity with its interval out."""

from tomolab.analysis import Readout, Shots, fit

counts = {
    "ZZ": {"00": 487, "01": 41, "10": 44, "11": 428},
    "XX": {"00": 472, "01": 52, "10": 49, "11": 427},
    "YY": {"00": 66, "01": 458, "10": 461, "11": 15},
}
for basis in ("ZX", "ZY", "XZ", "XY", "YZ", "YX"):
    counts[basis] = {"00": 277, "01": 249, "10": 250, "11": 224}

rows = [(basis, outcome, count) for basis, seen in counts.items() for outcome, count in seen.items()]
bases, outcomes, numbers = zip(*rows, strict=True)
shots = Shots.from_strings(bases, outcomes, numbers)
readout = Readout.from_errors(one_for_zero=[0.005, 0.005], zero_for_one=[0.055, 0.055])

result = fit(shots, target="ghz:2", readout=readout, models=["mle"], paulis=["XX"], purities=[[0]])

print(result.rho.round(2))
print("fidelity {value:.3f}, from {low:.3f} to {high:.3f}".format(**result.summary["fidelity"]))
print("entangled:", result.summary["ghz"]["entangled"])
