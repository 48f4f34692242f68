"""The search by reinforcement learning: a policy network strings discrete actions together, a qubit at a time."""

from collections.abc import Callable

import numpy as np
import torch

from tomolab.analysis._core import Array
from tomolab.analysis._experiments.disentangling.probe import Probe
from tomolab.analysis._experiments.disentangling.search import Search, Stage
from tomolab.analysis._states import DISCRETE_GATES, Circuit, action_gates, applied

LENGTH = 10
"""The actions in an episode."""
EPISODES = 50
EPOCHS = 100
_HIDDEN = 64
_RATE = 0.01
_SHOTS = 16
_LAST_SHOTS = 2000
_LOSS_FROM_SHOTS = 0.05

Rewards = Callable[[Array], Array]
"""From actions, (episodes, LENGTH), to the chance that the measured qubit is 0 after each."""


def _gates(actions: Array, qubit: int) -> Circuit:
    return [gate for action in actions for gate in action_gates(action, qubit)]


class _Policy:
    """Its input is the list of actions so far, and its output the probabilities of the next."""

    def __init__(self, actions: int, seed: int) -> None:
        self._actions, self._generator = actions, torch.Generator().manual_seed(seed)
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            self._network = torch.nn.Sequential(
                torch.nn.Linear(LENGTH * actions, _HIDDEN), torch.nn.ReLU(), torch.nn.Linear(_HIDDEN, actions)
            )
        self._optimiser = torch.optim.Adam(self._network.parameters(), _RATE)

    def play(self) -> tuple[Array, torch.Tensor]:
        """Episodes, and the log-probability of each of their actions."""
        seen = torch.zeros(EPISODES, LENGTH, self._actions)
        chosen, logs = [], []
        for step in range(LENGTH):
            log_probabilities = torch.log_softmax(self._network(seen.flatten(1)), 1)
            chosen.append(torch.multinomial(log_probabilities.exp(), 1, generator=self._generator))
            logs.append(log_probabilities.gather(1, chosen[-1]))
            seen = seen.clone()
            seen[:, step].scatter_(1, chosen[-1], 1)
        return torch.hstack(chosen).numpy(), torch.hstack(logs)

    def learn(self, logs: torch.Tensor, rewards: Array) -> None:
        """The paper's Eq. 11."""
        self._optimiser.zero_grad()
        torch.autograd.backward(-(logs * torch.from_numpy(rewards)).sum())
        self._optimiser.step()


def _learn(
    search: Search,
    stage: Stage,
    qubit: int,
    rewards_of: Rewards,
    confirm: Callable[[Array], bool],
    go_on: Callable[[], bool],
) -> None:
    """`confirm` is given the shortest of the best lists of each epoch, and keeps its gates if they are the best yet."""
    policy = _Policy(len(DISCRETE_GATES) * (qubit + 1), search.options.seed * 1000 + qubit)
    stage.ended = "reached" if confirm(np.zeros(0, int)) else None
    while stage.ended is None:
        if stage.steps == EPOCHS or not go_on():
            stage.ended = "not reached" if stage.steps == EPOCHS else "out of shots"
            break
        actions, logs = policy.play()
        rewards = rewards_of(actions)
        step, episode = divmod(int(rewards.round(9).T.argmax()), EPISODES)
        stage.steps += 1
        stage.note(best_reward=rewards.max(), mean_reward=rewards.mean())
        policy.learn(logs, rewards)
        stage.ended = "reached" if confirm(actions[episode, : step + 1]) else None
        search.on_step(search)


def _exact_stage(search: Search, qubit: int, state: Array) -> Array:
    stage, rows = search.begin(qubit), state.reshape(2 ** (qubit + 1), -1)

    def rewards_of(episodes: Array) -> Array:
        states = np.tile(rows[:, None].astype(complex), (1, len(episodes), 1))
        rewards = np.empty(episodes.shape)
        for step, column in enumerate(episodes.T):
            for action in np.unique(column):
                took_it = column == action
                states[:, took_it] = applied(action_gates(action, qubit), states[:, took_it])
            rewards[:, step] = np.linalg.norm(states[::2], axis=(0, 2)) ** 2
        return rewards

    def confirm(actions: Array) -> bool:
        gates = _gates(actions, qubit)
        loss = max(1 - float(np.linalg.norm(applied(gates, rows)[::2]) ** 2), 0.0)
        if loss < stage.loss - 1e-9:
            stage.gates, stage.loss = gates, loss
        return stage.loss <= (search.options.loss or 1e-9)

    _learn(search, stage, qubit, rewards_of, confirm, lambda: True)
    return applied(stage.gates, rows)


def _measured_stage(search: Search, qubit: int, probe: Probe) -> None:
    before, stage = search.gates, search.begin(qubit)

    def rewards_of(episodes: Array) -> Array:
        circuits = [before + _gates(row[: step + 1], qubit) for row in episodes for step in range(LENGTH)]
        return np.asarray(1 - probe.losses(circuits, _SHOTS, qubit)[0].reshape(episodes.shape))

    def confirm(actions: Array) -> bool:
        if shots := min(_LAST_SHOTS, probe.left):
            gates = _gates(actions, qubit)
            loss, error = probe.loss(before + gates, shots, qubit)
            if loss < stage.loss:
                stage.gates, stage.loss, stage.error = gates, loss, error
        return stage.loss <= (search.options.loss or _LOSS_FROM_SHOTS)

    epoch_shots = EPISODES * LENGTH * _SHOTS + _LAST_SHOTS
    _learn(search, stage, qubit, rewards_of, confirm, lambda: probe.left >= epoch_shots)


def reinforce(search: Search, source: Array | Probe) -> None:
    """On a state, as `search_exactly` takes it, or on a station."""
    torch.set_num_threads(1)
    for qubit in reversed(range(search.qubits)):
        if isinstance(source, Probe):
            _measured_stage(search, qubit, source)
        else:
            source = _exact_stage(search, qubit, source)
