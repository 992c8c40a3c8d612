"""Data with known answers."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def ar1(tau, shape, seed=0):
    """Stationary, of unit variance along the last axis, with exactly this tau = 1/2 + sum C."""
    phi = (2 * tau - 1) / (2 * tau + 1)
    noise = np.random.default_rng(seed).standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], noise)


def curve(eta, centre=1.603, height=30.0, width=0.04, dip=-1.0, noise=0.0, seed=0, **columns):
    """A Gaussian susceptibility peak, and a Binder dip 0.05 beyond it."""
    eta, rng = np.asarray(eta), np.random.default_rng(seed)
    chi = height * np.exp(-0.5 * ((eta - centre) / width) ** 2)
    depth = (2 / 3 - dip) * np.exp(-0.5 * ((eta - centre - 0.05) / width) ** 2)
    return pd.DataFrame(
        {
            "eta": eta,
            "order": 0.5 - 0.45 * np.tanh((eta - centre) / width),
            "chi": chi * (1 + noise * rng.standard_normal(len(eta))),
            "chi_err": chi * max(noise, 1e-6),
            "binder": 2 / 3 - depth * (1 + noise * rng.standard_normal(len(eta))),
            "binder_err": depth * max(noise, 1e-6),
            **columns,
        }
    )
