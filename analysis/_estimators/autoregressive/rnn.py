"""The recurrent network of `rnn-paper`: a gated recurrent unit that predicts each qubit's outcome from those before."""

import torch
from torch import Tensor, nn

from tomolab.analysis._core import Array


def next_outcomes(probabilities: Tensor, generator: torch.Generator) -> Tensor:
    """One draw from each row, (shots, outcomes). It is made on the CPU, so that a seed gives the same on any device."""
    return torch.multinomial(probabilities.cpu(), 1, generator=generator)[:, 0]


class Recurrent(nn.Module):
    """A GRU whose weights all qubits share. The first qubit's input is all zeros."""

    def __init__(self, outcomes: int, hidden: int, generator: torch.Generator | None = None) -> None:
        super().__init__()
        self.outcomes, self.hidden = outcomes, hidden
        self.gru = nn.GRU(outcomes, hidden, batch_first=True)
        self.head = nn.Linear(hidden, outcomes)
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -(hidden**-0.5), hidden**-0.5, generator)

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "Recurrent":
        outcomes, hidden = weights["head.weight"].shape
        model = cls(outcomes, hidden, torch.Generator())
        model.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return model

    def forward(self, rows: Tensor) -> Tensor:
        """The log-probability of each row of outcomes, (rows, qubits)."""
        chosen = nn.functional.one_hot(rows, self.outcomes).to(self.head.weight.dtype)
        states, _ = self.gru(nn.functional.pad(chosen[:, :-1], (0, 0, 1, 0)))
        return (torch.log_softmax(self.head(states), -1) * chosen).sum((1, 2))

    @torch.no_grad()
    def distribution(self, qubits: int) -> Tensor:
        """The probabilities of all rows, with qubit 0 slowest."""
        choices = torch.eye(self.outcomes).to(self.head.weight)
        logs, state = self._next(choices[:1] * 0, None)
        for _ in range(qubits - 1):
            previous = choices.repeat(len(logs), 1)
            following, state = self._next(previous, state.repeat_interleave(self.outcomes, 1))
            logs = logs.reshape(-1, 1) + following
        return torch.softmax(logs.flatten().cpu().double(), 0)

    @torch.no_grad()
    def sample(self, shots: int, qubits: int, generator: torch.Generator) -> Tensor:
        choices = torch.eye(self.outcomes).to(self.head.weight)
        previous = choices.new_zeros(shots, self.outcomes)
        state = None
        columns = []
        for _ in range(qubits):
            logs, state = self._next(previous, state)
            columns.append(next_outcomes(logs.exp(), generator))
            previous = choices[columns[-1]]
        return torch.stack(columns, 1)

    def _next(self, previous: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor]:
        output, following = self.gru(previous[:, None], state)
        return torch.log_softmax(self.head(output[:, 0]), -1), following
