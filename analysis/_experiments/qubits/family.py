"""LM-QST's family mode: one transformer for similar states of different sizes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import torch

from tomolab.analysis._core import DATA, Array, FitOptions, InputError, Record, Shots
from tomolab.analysis._data import HELD_OUT_SHARE, ShotCounts
from tomolab.analysis._estimators import (
    TRANSFORMER_RECIPE,
    Estimate,
    Sequences,
    Trainer,
    Transformer,
    negative_log_likelihood,
    sequences_of,
    transformer_size,
    use_device,
    weights_of,
)
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._results import EstimateSummary, FamilyResult

_RECIPE = replace(TRANSFORMER_RECIPE, steps_per_check=100, patience=500)
_MOST_EPOCHS = 4
_FEWEST_STEPS = 600
_PACKED_AT_ONCE = 8192
_Shares = list[tuple[Sequences, float]]
"""The shots of each size, with their share of all."""


class _PackingTrainer(Trainer[Transformer]):
    """Shots are joined with `sos` and `eos` into one text, which is cut into pieces of the longest shot's length."""

    def use_family(self, training: _Shares, held_out: _Shares) -> None:
        self.length = 2 + max(part.outcomes.shape[1] for part, _ in training)
        self._batches = self._packed(training)
        self._checks = [
            (part.thinned(int(share * self.recipe.checked_tokens) + 2000), share) for part, share in held_out
        ]

    def _packed(self, training: _Shares) -> Iterator[Array]:
        model, size, text = self.model, self.recipe.batch_rows * self.length, np.zeros(0, np.int64)
        while True:
            rows = np.full((_PACKED_AT_ONCE, self.length), -1)
            sizes = self._rng.choice(len(training), len(rows), p=[share for _, share in training])
            for index, (part, _) in enumerate(training):
                drawn = part.outcomes[
                    self._rng.choice(len(part.weights), np.sum(sizes == index), p=part.weights)
                ]
                framed = np.pad(
                    drawn.astype(np.int64), ((0, 0), (1, 1)), constant_values=((0, 0), (model.sos, model.eos))
                )
                rows[sizes == index, : framed.shape[1]] = framed
            text = np.concatenate([text, rows[rows >= 0]])
            while len(text) >= size:
                yield text[:size].reshape(-1, self.length)
                text = text[size:]

    def _loss(self) -> torch.Tensor:
        tokens = torch.from_numpy(next(self._batches)).to(self._device)
        logits = self.model.logits(tokens[:, :-1])
        return torch.nn.functional.cross_entropy(logits.flatten(0, 1), tokens[:, 1:].flatten())

    def _held_out_nll(self, model: Transformer) -> float:
        return sum(share * negative_log_likelihood(model, part) for part, share in self._checks)


def train_family(records: Iterable[Record], options: FitOptions) -> Result:
    if set(options.models) - {"transformer"} or options.qubits:
        raise InputError("--family trains a transformer on whole shots. Leave out --model and --qubits.")
    by_size: dict[int, list[ShotCounts]] = {}
    for record in records:
        if not isinstance(record, Shots):
            raise InputError(f"A family is made of shots, not of {record.kind}.")
        by_size.setdefault(record.qubits, []).append(ShotCounts.of(record.heralded().with_role(DATA)))
    if len({tally.povm for tallies in by_size.values() for tally in tallies}) != 1:
        raise InputError("A family's shots must all be of one POVM.")
    tallies = {size: tally for size in sorted(by_size) if (tally := ShotCounts.merge(by_size[size])).shots}
    splits = {size: tally.split(HELD_OUT_SHARE / 2, options.seed) for size, tally in tallies.items()}

    def shares(side: int) -> _Shares:
        if not (total := sum(split[side].shots for split in splits.values())):
            raise InputError("A family needs more shots, to hold some out.")
        parts = {size: split[side] for size, split in splits.items() if split[side].shots}
        return [
            (sequences_of(part, tallies[size], options.povm), part.shots / total)
            for size, part in parts.items()
        ]

    use_device(options.device)
    training, held_out, rng = shares(0), shares(1), np.random.default_rng(options.seed)
    povm, generator = training[0][0].povm, torch.Generator().manual_seed(options.seed)
    trainer = _PackingTrainer(
        Transformer(povm.outcomes, options.layers, options.width, generator).to(options.device), _RECIPE, rng
    )
    trainer.use_family(training, held_out)
    tokens = sum((size + 2) * tally.shots for size, tally in tallies.items())
    most_steps = max(_FEWEST_STEPS, _MOST_EPOCHS * tokens // (_RECIPE.batch_rows * trainer.length))
    while not trainer.has_stalled and trainer.steps < most_steps:
        trainer.train(_RECIPE.steps_per_check)
    shots = sum(tally.shots for tally in tallies.values())
    losses = [negative_log_likelihood(trainer.best, part) for part, _ in held_out]
    figures = transformer_size(trainer.best) | {
        "shots": shots,
        "povm": povm.name,
        "steps": trainer.steps,
        "held_out_nll": float(np.dot(losses, [share for _, share in held_out])),
        "perplexity_by_size": {
            str(size := part.outcomes.shape[1]): float(np.exp(loss / size))
            for (part, _), loss in zip(held_out, losses, strict=True)
        },
    }
    result = FamilyResult(
        qubits=max(tallies),
        shots=shots,
        family={str(size): tally.shots for size, tally in tallies.items()},
        povm=povm.name,
        target=None,
        readout=None,
        estimates={"transformer": EstimateSummary.model_validate(figures)},
        best="transformer",
    )
    return Result(
        result.as_summary(), {"transformer": Estimate(shots, None, figures, weights_of(trainer.best))}
    )
