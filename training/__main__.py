"""Trains the pretrained model: python -m training FOLDER --output WEIGHTS.npz"""

import argparse
from pathlib import Path

import torch

from training.corpus import Corpus
from training.export import export
from training.fitting import fit
from training.network import Network


def report(step: int, loss: float) -> None:
    if step % 1000 == 0:
        print(f"step {step:,}: loss {loss:.4f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.csv.gz for each name in the listing")
    parser.add_argument("--listing", type=Path, default=Path(__file__).with_name("corpus.toml"))
    parser.add_argument("--output", type=Path, default=Path("weights.npz"))
    parser.add_argument("--steps", type=int, default=40_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    # The matrices are too small for a second thread to help, and one thread repeats exactly.
    torch.set_num_threads(1)
    torch.manual_seed(arguments.seed)
    network, corpus = Network(), Corpus(arguments.folder, arguments.listing)
    fit(network, corpus, arguments.steps, arguments.seed, report)
    export(network, arguments.output)


if __name__ == "__main__":
    main()
