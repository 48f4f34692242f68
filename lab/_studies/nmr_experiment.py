"""The NMR paper's experiment on the twin: random ground states, by full tomography and from local values."""

import numpy as np

from tomolab.analysis import f1, fit
from tomolab.analysis._report import BLUE, GREEN, GREY, ORANGE, Figure, Table, axis, line, number, points
from tomolab.lab._studies.study import Settings, Study
from tomolab.lab._studies.twin_data import twin

_PUBLISHED = {"pseudo_pure": 0.987, "preparation": 0.982, "network": 0.979}
_LABELS = {
    "pseudo_pure": "The pseudo-pure state",
    "preparation": "Preparation: full rank-1 tomography with the target",
    "network": "The network alone with full rank-1 tomography",
    "local": "local, refined, with full rank-1 tomography",
}


def run(settings: Settings) -> Study:
    states = []
    with twin(settings.seed, "nmr4") as take:
        pseudo_pure = fit(take("zero:4").records, "zero:4", models=("mle",)).summary["deviation"]
        for index in range(settings.repeats or 20):
            state = f"ground:4@{1000 * settings.seed + index}"
            full = fit(take(state).records, state, models=("mle",), rank=1)
            local = fit(take(state, terms="local").records, state, models=("local",))
            states.append(
                {
                    "preparation": full.summary["estimates"]["mle"]["f1"],
                    "network": f1(local.estimates["local"].others["network"], full.rho),
                    "local": f1(local.rho, full.rho),
                    "deviation_f1": full.summary["deviation"]["f1"],
                    "lost_signal": full.summary["deviation"]["lost_signal"],
                    "grape": full.summary["deviation"]["grape_fidelity"],
                }
            )
    columns = {key: np.array([each[key] for each in states]) for key in states[0]}
    columns["pseudo_pure"] = np.array([pseudo_pure["f1"]])
    means = {key: float(values.mean()) for key, values in columns.items()}
    scans = {"full": full.summary["scans"], "local": local.summary["scans"]}
    rows = [
        [label, number(means[key], 4), number(columns[key].min(), 4), number(_PUBLISHED.get(key))]
        for key, label in _LABELS.items()
    ]
    errors = [
        ("The pseudo-pure state, as read out", 1 - pseudo_pure["f1"], "1.2%"),
        ("The worst pulse, by GRAPE's own model", 1 - means["grape"], "0.2% with decoherence"),
        ("In all: the deviation matrix with the target", 1 - means["deviation_f1"], ""),
        ("What is left of it in the rank-1 fit", 1 - means["preparation"], "1.8%"),
        ("Signal lost to decoherence, which f1 can't see", means["lost_signal"], ""),
    ]
    budget = [[cause, f"{error:.2%}", published] for cause, error, published in errors]
    remark = f"{len(states)} states. Full tomography takes {scans['full']} scans and the local values {scans['local']}."
    tables = [
        Table("The experiment", ["f1", "Mean", "Lowest", "Published"], rows, remark),
        Table("Error budget", ["1 - f1", "Here", "Published"], budget),
    ]
    numbers = list(range(1, len(states) + 1))
    data = [
        points("preparation", numbers, columns["preparation"], BLUE),
        points("network", numbers, columns["network"], ORANGE),
        points("refined", numbers, columns["local"], GREEN),
        line("published, network", [1, len(states)], [_PUBLISHED["network"]] * 2, GREY, "dash"),
    ]
    caption = (
        "Preparation is full tomography against the target. The others are local against full tomography."
    )
    figure = Figure("states", "Each state", caption, data, {"xaxis": axis("state"), "yaxis": axis("f1")})
    summary = {"simulated": True, "means": means, "published": _PUBLISHED, "scans": scans, "states": states}
    return Study("Four-qubit ground states by NMR", summary, tables, [figure])
