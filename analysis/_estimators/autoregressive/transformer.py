"""The language model of LM-QST: a decoder whose attention scores context and position apart.

The paper names neither residuals nor normalisation. Each layer here has a residual connection and normalises its
input without parameters, which keeps the paper's count of (13 d^2 + 5 d) L + d |V|.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm, linear

from tomolab.analysis._core import Array

HEADS = 4
_SAMPLES_AT_ONCE = 500
_SPECIAL_TOKENS = 3
_EMBEDDING_SPREAD = 0.02
_RESIDUAL_GAIN = 0.3  # a block starts by adding little to its input
_POSITION_BASE = 1e4  # of the sinusoidal position encoding in "Attention is all you need"
_FACTOR_GAIN = 10.0
"""The running products' factors are scaled by it, so that they learn so much faster than the other weights."""
Cache = tuple[Tensor, Tensor]
"""A block's keys and values, (rows, heads, positions, width / heads)."""


def _heads(vectors: Tensor) -> Tensor:
    return torch.unflatten(vectors, -1, (HEADS, -1)).transpose(-2, -3)


def _linear(
    inputs: int, outputs: int, generator: torch.Generator, bias: bool = False, gain: float = 1.0
) -> nn.Linear:
    layer = nn.Linear(inputs, outputs, bias)
    layer.weight.data = torch.randn(outputs, inputs, generator=generator) * (inputs**-0.5 * gain)
    if bias:  # it starts at zero, but without the draw a seed would give other weights after it
        layer.bias.data = torch.randn(outputs, generator=generator) * 0.0
    return layer


class _Block(nn.Module):
    def __init__(self, width: int, generator: torch.Generator) -> None:
        super().__init__()
        self.context = _linear(width, 3 * width, generator)
        self.position = _linear(width, 2 * width, generator)
        self.widen = _linear(width, 4 * width, generator, bias=True)
        self.narrow = _linear(4 * width, width, generator, bias=True, gain=_RESIDUAL_GAIN)

    def forward(self, states: Tensor, positions: Tensor, cache: Cache | None = None) -> Tensor:
        """`states` are those of the last few `positions`. With a cache, the earlier ones come from there."""
        _, new, width = states.shape
        total = len(positions)
        queries, keys, values = map(_heads, self.context(layer_norm(states, (width,))).chunk(3, -1))
        if cache is not None:
            cache[0][:, :, total - new : total], cache[1][:, :, total - new : total] = keys, values
            keys, values = cache[0][:, :, :total], cache[1][:, :, :total]
        scale = (2 * width) ** -0.5
        own_queries, own_keys = map(_heads, self.position(positions).chunk(2, -1))
        future = torch.full((new, total), -torch.inf, device=states.device).triu(total - new + 1)
        scores = (queries * scale) @ keys.mT + (own_queries[:, total - new :] @ own_keys.mT * scale + future)
        states = states + (scores.softmax(-1) @ values).transpose(1, 2).flatten(2)
        return torch.add(states, self.narrow(self.widen(layer_norm(states, (width,))).relu_()))


class Transformer(nn.Module):
    """Its tokens are the outcomes, then the start of a sequence (`sos`), its end (`eos`) and padding."""

    def __init__(self, outcomes: int, layers: int, width: int, generator: torch.Generator) -> None:
        super().__init__()
        self.outcomes = outcomes
        self.sos, self.eos = outcomes, outcomes + 1
        tokens = outcomes + _SPECIAL_TOKENS
        self.embedding = nn.Parameter(torch.randn(tokens, width, generator=generator) * _EMBEDDING_SPREAD)
        self.blocks = nn.ModuleList(_Block(width, generator) for _ in range(layers))

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "Transformer":
        tokens, width = weights["embedding"].shape
        layers = sum(name.endswith("context.weight") for name in weights)
        model = cls(tokens - _SPECIAL_TOKENS, layers, width, torch.Generator())
        model.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return model

    def logits(self, tokens: Tensor, first: int = 0, caches: list[Cache] | None = None) -> Tensor:
        """The logits of the token that follows each of (rows, positions), which start at position `first`."""
        return self._decoded(self._embedded(tokens), first, caches)

    def _embedded(self, tokens: Tensor) -> Tensor:
        return torch.mul(nn.functional.embedding(tokens, self.embedding), self.embedding.shape[1] ** 0.5)

    def _next_logits(self, tokens: Tensor, caches: list[Cache]) -> Tensor:
        """The logits of the outcome that follows. All tokens but the last are in the caches."""
        return self.logits(tokens[:, -1:], tokens.shape[1] - 1, caches)[:, 0, : self.outcomes]

    def _decoded(self, states: Tensor, first: int, caches: list[Cache] | None) -> Tensor:
        width = self.embedding.shape[1]
        frequencies = _POSITION_BASE ** (-torch.arange(0, width, 2) / width)
        angles = torch.arange(first + states.shape[1])[:, None] * frequencies
        positions = torch.stack([angles.sin(), angles.cos()], -1).flatten(1).to(self.embedding)
        for index, block in enumerate(self.blocks):
            states = block(states, positions, caches[index] if caches else None)
        return linear(layer_norm(states, (width,)), self.embedding)

    def forward(self, rows: Tensor) -> Tensor:
        """The log-probability of each row of outcomes among the rows of its length."""
        logits = self.logits(nn.functional.pad(rows[:, :-1], (1, 0), value=self.sos))
        return logits[..., : self.outcomes].log_softmax(-1).gather(2, rows[..., None]).sum((1, 2))

    @torch.no_grad()
    def distribution(self, qubits: int) -> Tensor:
        """The probabilities of all rows, with qubit 0 slowest."""
        rows = torch.cartesian_prod(*[torch.arange(self.outcomes)] * qubits).reshape(-1, qubits)
        logs = [self(part.to(self.embedding.device)) for part in torch.split(rows, 1024)]
        return torch.cat(logs).cpu().double().softmax(0)

    @torch.no_grad()
    def sample(self, shots: int, qubits: int, generator: torch.Generator) -> Tensor:
        parts = []
        for done in range(0, shots, _SAMPLES_AT_ONCE):
            shape = min(_SAMPLES_AT_ONCE, shots - done), HEADS, qubits, self.embedding.shape[1] // HEADS
            caches = [(self.embedding.new_empty(shape), self.embedding.new_empty(shape)) for _ in self.blocks]
            columns = [torch.full((shape[0], 1), self.sos)]
            for _ in range(qubits):
                logits = self._next_logits(torch.cat(columns, 1).to(self.embedding.device), caches)
                columns.append(torch.multinomial(logits.softmax(-1).cpu(), 1, generator=generator))
            parts.append(torch.cat(columns[1:], 1))
        return torch.cat(parts)


class ProductTransformer(Transformer):
    """Beside each token it is given running products of complex numbers, one number for each outcome so far.

    Attention adds, and finds a parity of many outcomes only after a long plateau. A product is such a parity,
    and a shortcut leads from the products straight to the logits.
    It also learns a vector for each position, since the paper's positions only steer the attention.
    """

    def __init__(
        self, outcomes: int, layers: int, width: int, generator: torch.Generator, qubits: int
    ) -> None:
        super().__init__(outcomes, layers, width, generator)
        factors = torch.randn(outcomes + 1, width // 2, 2, generator=generator)
        self.factors = nn.Parameter(factors / _FACTOR_GAIN)
        self.places = nn.Parameter(torch.zeros(qubits, width))
        self.shortcut = nn.Parameter(torch.zeros(qubits, width, outcomes))

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "ProductTransformer":
        qubits, width = weights["places"].shape
        layers = sum(name.endswith("context.weight") for name in weights)
        model = cls(len(weights["factors"]) - 1, layers, width, torch.Generator(), qubits)
        model.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return model

    def logits(self, tokens: Tensor, first: int = 0, caches: list[Cache] | None = None) -> Tensor:
        """The logits of the outcome that follows each token from position `first` on. `tokens` are whole rows so far."""
        products = torch.view_as_real(self._factors()[tokens].cumprod(1)[:, first:]).flatten(2)
        states = self._embedded(tokens[:, first:]) + products + self.places[first : tokens.shape[1]]
        direct = torch.einsum("rpw,pwo->rpo", products, self.shortcut[first : tokens.shape[1]])
        return self._decoded(states, first, caches)[..., : self.outcomes] + direct

    def _next_logits(self, tokens: Tensor, caches: list[Cache]) -> Tensor:
        return self.logits(tokens, tokens.shape[1] - 1, caches)[:, 0]

    def _factors(self) -> Tensor:
        """For each token and channel, within the unit circle."""
        lengths = self.factors.norm(dim=-1, keepdim=True)
        return torch.view_as_complex(self.factors * (torch.tanh(_FACTOR_GAIN * lengths) / lengths))
