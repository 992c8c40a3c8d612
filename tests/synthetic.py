"""Data with known answers."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hovm import Frame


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


def mean_x(frame):
    """An observable that other processes can import."""
    return frame.positions[:, 0].mean()


def scaling_curves(seed, noise, sides=(16, 32, 64), eta=None):
    """Exact finite-size scaling about eta_c = 2, with beta/nu 0.3, gamma/nu 1.4 and 1/nu 0.8."""
    rng, tables = np.random.default_rng(seed), []
    eta = np.linspace(1.7, 2.3, 25) if eta is None else eta
    for side in sides:
        x = (eta - 2) * side**0.8 / 3
        exact = {
            "order": side**-0.3 * (1.2 - np.tanh(x)),
            "chi": side**1.4 / (1 + (x - 0.3) ** 2),
            "binder": 2 / 3 - 1 / 3 / (1 + np.exp(1.2 - 2 * x)),
        }
        columns = {"n": side**2, "lx": float(side), "ly": float(side), "density": 1.0, "eta": eta}
        for name, values in exact.items():
            error = noise * values * (0.3 if name == "binder" else 1)
            columns |= {name: values + error * rng.standard_normal(len(eta)), f"{name}_err": error}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _thinned(rng, side, density, most, dim):
    """An ordered flock of Poisson points, whose density is a function of position over side."""
    places = rng.random((rng.poisson(most * side**dim), dim))
    places = places[rng.random(len(places)) * most < density(places)]
    headings = np.eye(dim)[0] + rng.normal(0, 0.3, places.shape)
    return Frame(places * side, box=(side,) * dim, headings=headings)


def slab(n, contrast, seed, turns=(1, 0), share=0.3):
    """About n particles: a gas of density 2 and, anywhere, a denser slab that is as ordered."""
    rng = np.random.default_rng(seed)
    side = (n / 2 / (1 + (contrast - 1) * share)) ** (1 / len(turns))
    offset = rng.random()

    def density(places):
        return np.where((places @ turns + offset) % 1 < share, 2 * contrast, 2)

    return _thinned(rng, side, density, 2 * contrast, len(turns))


def rough_flock(n, seed):
    """One phase with giant fluctuations: log density has the spread 0.4 and the spectrum q^-2."""
    rng = np.random.default_rng(seed)
    squares = np.add.outer(*[np.fft.fftfreq(64) ** 2] * 2)
    squares[0, 0] = np.inf
    field = np.fft.ifft2(np.fft.fft2(rng.normal(size=(64, 64))) / np.sqrt(squares)).real
    field = np.exp(0.4 * field / field.std())
    field *= 2 / field.mean()

    def density(places):
        return field[tuple((places.T * 64).astype(int))]

    return _thinned(rng, (n / 2) ** 0.5, density, field.max(), 2)


def binodal_points(noises, points, runs, scatter, seed=0):
    """A summary whose gas has density 1 and whose liquid 5. Runs differ by 0.1, and the points of
    a noise by `scatter`."""
    rng = np.random.default_rng(seed)
    rows = noises * points
    columns = {
        "eta": np.repeat(np.linspace(1, 2, noises), points),
        "density": np.tile(np.linspace(2, 3, points), noises),
        "two_phases": 1.0,
        "realizations": runs,
    }
    for name, truth in {"gas_density": 1, "liquid_density": 5}.items():
        values = rng.normal(truth, scatter, (rows, 1)) + rng.normal(0, 0.1, (rows, runs))
        columns[name] = values.mean(axis=1)
        columns[f"{name}_err"] = values.std(axis=1, ddof=1) / np.sqrt(runs)
    return pd.DataFrame(columns)
