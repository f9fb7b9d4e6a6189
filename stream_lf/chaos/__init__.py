"""Embedding, Lyapunov exponents and synchronisation."""
