"""The recurrent network of `rnn`. Its transition matrix depends on the outcome, as a matrix product's does.

A coherence across N qubits shows as a parity of N outcomes. A cell that multiplies its state by the outcome carries
such a parity from the start, where a GRU, which adds its input, has to find it from a plateau.
"""

import torch
from torch import Tensor, nn

from tomolab.analysis._core import Array
from tomolab.analysis._estimators.autoregressive.rnn import next_outcomes

_OWN_SHARE = 0.3
"""It scales each qubit's own weights, so that they are learned more slowly than the shared ones."""
_START_SPREAD = 0.6  # of a transition matrix's eigenvalues
_START_BLOCH_SCALE = 0.1  # the first predictions are near the fully mixed state
_LONGEST_BLOCH_VECTOR = 1 - 1e-5  # so that no outcome is impossible


class Multiplicative(nn.Module):
    """It reads each outcome as the Bloch vector of its POVM element, and predicts the next qubit's Bloch vector.

    So it can't favour a basis, and every outcome teaches it about the others. All qubits share one transition, and
    each adds its own departure from that.
    """

    effects: Tensor

    def __init__(self, effects: Array, qubits: int, hidden: int, generator: torch.Generator) -> None:
        """`effects` are the POVM's, (outcomes, 4)."""
        super().__init__()
        self.outcomes, self.hidden = len(effects), hidden
        self.register_buffer("effects", torch.tensor(effects, dtype=torch.float32))
        # A row for each unit and one for a constant. The columns give the Bloch vector and the four letters' next states.
        shape = hidden + 1, 3 + 4 * hidden
        self.shared = nn.Parameter(torch.randn(shape, generator=generator) * _START_SPREAD / hidden**0.5)
        self.shared.data[:, :3] *= _START_BLOCH_SCALE
        self.own = nn.Parameter(torch.zeros(qubits, *shape))

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "Multiplicative":
        qubits, rows, _ = weights["own"].shape
        model = cls(weights["effects"], qubits, rows - 1, torch.Generator())
        model.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return model

    def forward(self, rows: Tensor) -> Tensor:
        """The log-probability of each row of outcomes, (rows, qubits)."""
        state = self.shared.new_zeros(len(rows), self.hidden)
        vectors = []
        for cell, letters in zip(self._cells(), self._letters()[rows.T], strict=True):
            vector, by_letter = self._read(cell, state)
            vectors.append(vector)
            state = torch.tanh((letters[:, :, None] * by_letter).sum(1))
        return self._probabilities(torch.stack(vectors, 1)).gather(2, rows[..., None]).log().sum((1, 2))

    def table(self, qubits: int) -> Tensor:
        """The log-probabilities of all rows, with qubit 0 slowest. Rows that begin alike share their work."""
        state = self.shared.new_zeros(1, self.hidden)
        logs = self.shared.new_zeros(1)
        for qubit, cell in enumerate(self._cells()):
            vector, by_letter = self._read(cell, state)
            logs = (logs[:, None] + self._probabilities(vector).log()).flatten()
            if qubit < qubits - 1:
                state = torch.tanh(self._letters() @ by_letter).flatten(0, 1)
        return logs

    @torch.no_grad()
    def distribution(self, qubits: int) -> Tensor:
        return self.table(qubits).cpu().double().softmax(0)

    @torch.no_grad()
    def sample(self, shots: int, qubits: int, generator: torch.Generator) -> Tensor:
        state = self.shared.new_zeros(shots, self.hidden)
        columns = []
        for cell in self._cells():
            vector, by_letter = self._read(cell, state)
            columns.append(next_outcomes(self._probabilities(vector), generator))
            state = torch.tanh((self._letters()[columns[-1], :, None] * by_letter).sum(1))
        return torch.stack(columns, 1)

    def _cells(self) -> tuple[Tensor, ...]:
        return (self.shared + _OWN_SHARE * self.own).unbind()

    def _letters(self) -> Tensor:
        """Each outcome's weights of I, X, Y and Z, with the first at one."""
        return self.effects / self.effects[:, :1]

    def _read(self, cell: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """The predicted Bloch vector, (rows, 3), and each letter's share of the next state, (rows, 4, hidden)."""
        outputs = torch.addmm(cell[-1], state, cell[:-1])
        return outputs[:, :3], outputs[:, 3:].reshape(len(state), 4, -1)

    def _probabilities(self, vectors: Tensor) -> Tensor:
        """Of each outcome, after the vectors are drawn into the Bloch ball."""
        length = (vectors.square().sum(-1, keepdim=True) + 1e-12).sqrt()
        bloch = vectors * (length.tanh() * _LONGEST_BLOCH_VECTOR / length)
        return self.effects[:, 0] + bloch @ self.effects[:, 1:].T
