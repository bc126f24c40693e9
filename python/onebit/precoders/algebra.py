# SPDX-License-Identifier: GPL-3.0-or-later
"""Small pieces that the NumPy precoders share."""

import numpy as np

from ..phy.transmitter.dac import ONE_BIT

# Of H H^H. Below it, its inverse is exact enough, and ten times as fast as an SVD of H.
_MAX_CONDITION = 1e8


def apply(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Multiplies each row of `vectors` by `matrix`.

    One product per vector: a single large product would round differently for each batch size,
    and the iterations amplify that.
    """
    return (matrix @ np.ascontiguousarray(vectors)[..., None])[..., 0]


def inner(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Returns Re(left^H right) for each pair of rows, as a column."""
    return (left.real * right.real + left.imag * right.imag).sum(axis=-1, keepdims=True)


def nearest_unit_power(values: np.ndarray) -> np.ndarray:
    """Returns the nearest one-bit vectors of unit power."""
    return ONE_BIT.round(values).astype(complex) / np.sqrt(ONE_BIT.power * values.shape[-1])


def clip(values: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    return np.clip(values.real, -limit, limit) + 1j * np.clip(values.imag, -limit, limit)


def regularized_inverse(channel: np.ndarray, ridge: float) -> np.ndarray:
    """Returns H^H (H H^H + ridge I)^-1, or the pseudo-inverse where that does not exist."""
    channels = channel.reshape(-1, *channel.shape[-2:])
    adjoints = channels.conj().swapaxes(1, 2)
    grams = channels @ adjoints
    diagonals = np.einsum("fkk->fk", grams)
    traces = diagonals.real.sum(axis=1)
    # The floor only keeps `inv` from failing on those that go the other way.
    diagonals += np.maximum(ridge, 1e-15 * traces + 1e-150)[:, None]
    gram_inverses = np.linalg.inv(grams)
    inverses = adjoints @ gram_inverses
    conditions = traces * np.abs(np.einsum("fkk->fk", gram_inverses)).sum(axis=1)
    if (is_singular := ~(conditions < _MAX_CONDITION)).any():
        inverses[is_singular] = _inverse_by_svd(channels[is_singular], ridge)
    return inverses.reshape(*channel.shape[:-2], *inverses.shape[1:])


def _inverse_by_svd(channel: np.ndarray, ridge: float) -> np.ndarray:
    left, values, right = np.linalg.svd(channel, full_matrices=False)
    usable = values > 1e-6 * values[..., :1]
    gains = np.divide(values, values**2 + ridge, out=np.zeros_like(values), where=usable)
    return (right.conj().swapaxes(-1, -2) * gains[..., None, :]) @ left.conj().swapaxes(-1, -2)


def constraint_matrix(channel: np.ndarray, symbols: np.ndarray, order: int) -> np.ndarray:
    """Returns the paper's A, for which the margin of x is -max(A [Re x; Im x])."""
    turned = symbols.conj()[:, None] * channel / np.sqrt(2 * channel.shape[1])
    along = np.hstack([turned.real, -turned.imag])
    if order == 2:
        return -along
    across = np.hstack([turned.imag, turned.real])
    angle = np.pi / order
    sides = [along * np.sin(angle) + side * across * np.cos(angle) for side in (-1, 1)]
    return -np.vstack(sides) / np.sin(2 * angle)


def signs(values: np.ndarray) -> np.ndarray:
    return np.where(values >= 0, 1.0, -1.0)


def as_complex(stacked: np.ndarray) -> np.ndarray:
    """Turns [Re x; Im x] into x, along the last axis."""
    real, imaginary = np.split(stacked, 2, axis=-1)
    return real + 1j * imaginary
