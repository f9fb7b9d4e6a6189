"""Delay embedding, Lyapunov exponents and synchronisation, and inputs chosen by them.

Every function takes evenly spaced, finite values, and gives the same answer each time.
"""

from stream_lf.chaos.embedding import find_delay, find_dimension
from stream_lf.chaos.lyapunov import kaplan_yorke, lyapunov_spectrum
from stream_lf.chaos.selection import select_inputs
from stream_lf.chaos.synchronisation import synchronise
from stream_lf.chaos.verdict import diagnose

__all__ = [
    "diagnose",
    "find_delay",
    "find_dimension",
    "kaplan_yorke",
    "lyapunov_spectrum",
    "select_inputs",
    "synchronise",
]
