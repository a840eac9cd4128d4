"""Draws the README's picture: the same six runs, fitted without and with their gradients.

python docs/examples/overview.py docs/overview.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import locum

BLUE = "#1f66b0"


def simulate(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A damped oscillation, and its derivative."""
    decay = np.exp(-1.5 * x)
    return decay * np.sin(13 * x), decay * (13 * np.cos(13 * x) - 1.5 * np.sin(13 * x))


def main(path: str) -> None:
    x, q = np.array([0.0, 0.14, 0.42, 0.65, 0.8, 1.0]), np.linspace(0, 1, 400)
    y, gradients = simulate(x)
    truth = simulate(q)[0]
    figure, axes = plt.subplots(1, 2, figsize=(8, 2.7), sharey=True, layout="constrained")
    for ax, title, slopes in zip(
        axes, ("fit(x, y)", "fit(x, y, gradients)"), (None, gradients), strict=True
    ):
        model = locum.fit(x, y, slopes)
        values, margin = model(q), 2 * model.std(q)
        ax.plot(q, truth, "--", color="k", lw=1, label="simulation", zorder=2.5)
        ax.plot(q, values, color=BLUE, lw=2.2, label="model")
        ax.fill_between(
            q, values - margin, values + margin, color=BLUE, alpha=0.18, lw=0, label="± 2 std"
        )
        ax.plot(x, y, "ko", ms=5, label="runs")
        if slopes is not None:
            step = np.array([[-1], [1]]) * 0.05 / np.hypot(1, slopes / 4)
            ax.plot(x + step, y + step * slopes, "k", lw=1.2)
        ax.set_title(f"locum.{title}", family="monospace", size=11)
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_color("#c5cad1")
    axes[1].legend(frameon=False, ncols=2, loc="upper right", fontsize=9)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "overview.png")
