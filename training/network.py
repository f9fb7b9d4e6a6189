"""The network in PyTorch. stream_lf/models/prior/network.py is the same in the engine's kernels."""

import torch
from torch import Tensor, nn

from stream_lf.kernels.simd import LANES
from stream_lf.models.prior.features import DAY, LAGS, NOW, OFFERS, OWN_OFFERS, TARGET, THEN

HEADS, LEARNT = 4, LANES - OFFERS.length
LEVELS = torch.tensor([0.05, 0.5, 0.95])


class Network(nn.Module):
    def __init__(self, token: int = 32, context: int = 128, first: int = 96, second: int = 64):
        super().__init__()

        def layer(inputs: int, outputs: int, bias: bool = False) -> nn.Linear:
            return nn.Linear(inputs, outputs, bias)

        self.day, self.day_from_now = layer(DAY.length, token), layer(NOW.length, token)
        self.context = layer(NOW.length + token, context)
        self.biases = layer(context, token + first)
        self.key, self.then = layer(token, token), layer(THEN.length, token)
        self.query = layer(TARGET.length, token)
        self.scores = layer(token, HEADS + LEARNT)
        self.first = layer(HEADS * LANES + TARGET.length, first)
        self.second = layer(first, second, True)
        self.out = layer(second, HEADS * LANES + 2 * LANES, True)
        self.out.weight.data *= 0.1
        self.out.bias.data[:] = 0
        self.out.bias.data[OFFERS.value : HEADS * LANES : LANES] = 10 / HEADS

    def forward(
        self, now: Tensor, days: Tensor, targets: Tensor, then: Tensor, offers: Tensor, own: Tensor
    ) -> Tensor:
        """The three quantiles of each target."""
        units = torch.relu(self.day(days) + self.day_from_now(now)[:, None])
        shares = days[..., DAY.known] / (torch.tensor(LAGS) + 5.0)
        pooled = (units * shares[..., None]).sum(1) / (shares.sum(1, keepdim=True) + 0.01)
        biases = self.biases(torch.relu(self.context(torch.cat([now, pooled], 1))))
        token = self.key.out_features
        keys, queries = self.key(units), self.query(targets) + biases[:, None, :token]

        # In place, since this is by far the largest array.
        joined = (keys[:, None] + queries[:, :, None]).flatten(0, 2)
        joined = joined.addmm_(then.flatten(0, 2), self.then.weight.T).relu_()
        scores = self.scores(joined).unflatten(0, then.shape[:3])
        weights = torch.exp2(scores[..., :HEADS].clamp(-30, 30)) * offers[..., :1]
        sums = weights.transpose(2, 3) @ torch.cat([offers, scores[..., HEADS:]], 3)
        means = (sums / (sums[..., :1] + 1e-20)).flatten(2)

        squashed = means * torch.rsqrt(1 + means.abs())
        hidden = self.first(torch.cat([squashed, targets], 2)) + biases[:, None, token:]
        out = self.out(torch.relu(self.second(torch.relu(hidden))))
        terms = torch.cat([means, own], 2)
        median = 0.1 * (out[..., : HEADS * LANES + OWN_OFFERS.length] * terms).sum(2)
        below, above = torch.exp2(out[..., -LANES : 2 - LANES].clamp(-12, 8)).unbind(2)
        return torch.stack([median - below, median, median + above], 2)


def pinball(quantiles: Tensor, outcomes: Tensor, weights: Tensor) -> Tensor:
    errors = outcomes[..., None] - quantiles
    losses = torch.maximum(LEVELS * errors, (LEVELS - 1) * errors).sum(2)
    # A series that wakes from a flat spell can miss by any number of its units.
    return (20 * torch.log1p(losses / 20) * weights).mean()
