"""A trained network as the file that the engine loads."""

from pathlib import Path
from typing import Any

import numpy as np

from stream_lf.models.prior.weights import WEIGHTS
from training.network import Network


def export(network: Network, path: Path) -> None:
    arrays: dict[str, Any] = {
        name: np.zeros(WEIGHTS[name].shape, np.float32) for name in WEIGHTS.names or ()
    }
    for name, layer in network.named_children():
        matrix = layer.weight.detach().numpy().T
        arrays[name][:, : matrix.shape[1]] = matrix
        if layer.bias is not None:
            arrays[f"{name}_bias"][:] = layer.bias.detach().numpy()
    np.savez(path, **arrays)
