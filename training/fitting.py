"""The training loop. Each round draws new pieces, and passes over them a few times."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from training.corpus import Corpus
from training.examples import draw_cases, make_examples
from training.network import Network, pinball

INPUTS = ("now", "days", "targets", "then", "offers", "own")

_BATCH = 256
_PIECES, _ORIGINS_A_PIECE = 1024, 80
_PASSES = 3
_RATE, _DECAY = 0.004, 0.02


def tensors(examples: NDArray[Any], *names: str) -> list[Tensor]:
    return [torch.from_numpy(np.ascontiguousarray(examples[name])) for name in names]


def _batches(corpus: Corpus, seed: int) -> Iterator[list[Tensor]]:
    random = np.random.default_rng(seed)
    while True:
        pieces = [corpus.draw(random) for _ in range(_PIECES)]
        pieces = [piece for piece in pieces if np.isfinite(piece.values).any()]
        cases = [draw_cases(random, piece, _ORIGINS_A_PIECE) for piece in pieces]
        examples = make_examples(pieces, cases)
        usable = np.flatnonzero(examples["weights"].any(axis=1))
        columns = tensors(examples, *INPUTS, "outcomes", "weights")
        for _ in range(_PASSES):
            order = random.permutation(usable)[: len(usable) // _BATCH * _BATCH]
            for rows in torch.from_numpy(order).reshape(-1, _BATCH):
                yield [column.index_select(0, rows) for column in columns]


def _orthogonal(step: Tensor) -> Tensor:
    """Muon's step: five Newton-Schulz rounds bring all singular values close to one."""
    x = step.T if step.shape[0] > step.shape[1] else step
    x = x / (x.norm() + 1e-12)
    for _ in range(5):
        square = x @ x.T
        x = torch.addmm(
            x, torch.addmm(square, square, square, beta=-4.775, alpha=2.0315), x, beta=3.4445
        )
    return x.T if step.shape[0] > step.shape[1] else x


def fit(
    network: Network, corpus: Corpus, steps: int, seed: int, report: Callable[[int, float], None]
) -> None:
    matrices = [weight for weight in network.parameters() if weight.ndim == 2]
    momenta = [torch.zeros_like(weight) for weight in matrices]
    adam = torch.optim.Adam([bias for bias in network.parameters() if bias.ndim == 1])
    torch.set_flush_denormal(True)
    running = 0.0
    for step, batch in zip(range(1, steps + 1), _batches(corpus, seed), strict=False):
        rate = _RATE * min(step / 100, 1.0, (1.001 - step / steps) / 0.8)
        network.zero_grad()
        loss = pinball(network(*batch[:-2]), *batch[-2:])
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(matrices, momenta, strict=True):
                momentum.lerp_(weight.grad, 0.05)
                direction = _orthogonal(weight.grad.lerp(momentum, 0.95))
                weight.mul_(1 - rate * _DECAY)
                weight.add_(direction, alpha=-rate * 0.15 * max(weight.shape) ** 0.5)
        running += (loss.item() - running) / min(step, 1000)
        report(step, running)
