"""Frames a second of `watch` in a real window. Without a screen, run it under xvfb-run."""

import time

import matplotlib.pyplot as plt

import hovm

SECONDS, EVERY = 8, 5


def frame_rate(*sims: hovm.Simulation) -> float:
    with plt.ion():
        figure = hovm.plot.watch(sims, every=EVERY)
    figure.canvas.start_event_loop(2)
    first, began = sims[0].step, time.perf_counter()
    closer = figure.canvas.new_timer(1000 * SECONDS)
    closer.add_callback(plt.close, figure)
    closer.start()
    plt.show(block=True)
    return (sims[0].step - first) / EVERY / (time.perf_counter() - began)


if __name__ == "__main__":
    for n, alphas in ((1000, [0]), (1000, [0, 1]), (20_000, [0])):
        rate = frame_rate(*(hovm.Simulation(n=n, alpha=alpha) for alpha in alphas))
        print(f"{len(alphas)} × {n:,} particles: {rate:.0f} frames a second")
