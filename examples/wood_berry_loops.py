"""Both forms of controller beside plain PI loops, on a Wood–Berry column that is not the model.

Run it from the top of the repository. It writes wood_berry.png.
"""

import numpy as np
from matplotlib.figure import Figure

import morgan_search as ms

GAINS, DELAYS = np.array([[12.8, -18.9], [6.6, -19.4]]), np.array([[1, 3], [7, 3]])
LAGS = [[[16.7, 1], [21, 1]], [[10.9, 1], [14.4, 1]]]
PI_GAINS, PI_TIMES = np.array([0.375, -0.075]), np.array([8.29, 23.6])  # Luyben (1986)
MINUTES, LOAD_FROM, LOAD = 160, 80, np.array([0, 0.05])


def simulate(step, period):
    """A step in the top composition, and later a load in the steam. Gains and delays are off."""
    wrong = {"num": (GAINS * [1.1, 0.9]).round(4)[:, :, None], "delay": (1.1 * DELAYS).round(4)}
    column = ms.load({"den": LAGS} | wrong, sample=period)
    A, B, C = (np.array(M, dtype=float) for M in (column.A, column.B, column.C))
    times, x, outputs = np.arange(0, MINUTES, period), np.zeros(len(A)), []
    for time in times:
        outputs.append(C @ x)
        x = A @ x + B @ (step(C @ x, [1, 0]) + LOAD * (time >= LOAD_FROM))
    return times, np.array(outputs)


def plain_pi(period):
    """Two PI loops that know nothing of each other."""
    integral = np.zeros(2)

    def step(y, reference):
        integral[:] += (reference - y) * period / PI_TIMES
        return PI_GAINS * (reference - y + integral)

    return step


runs = {"plain PI loops": ("#999999", simulate(plain_pi(0.25), 0.25))}
for label, colour, form in [("design --form pi", "#e69f00", "pi"), ("design", "#0072b2", None)]:
    controller = ms.design("examples/wood_berry.m", form=form).controller
    runs[label] = colour, simulate(controller.start().step, controller.dt)

figure = Figure(figsize=(9, 4.6), layout="constrained")
panels = figure.subplots(2, sharex=True)
for k, (panel, name) in enumerate(zip(panels, ["top", "bottom"], strict=True)):
    for label, (colour, (times, y)) in runs.items():
        panel.plot(times, y[:, k], color=colour, label=label)
    panel.set_ylabel(f"{name} composition")
    panel.spines[["top", "right"]].set_visible(False)
panels[0].set_title("A step in top, then a load in the steam, with gains and dead times 10% off")
panels[0].legend(frameon=False, loc="lower right")
panels[1].set_xlabel("minutes")
figure.savefig("wood_berry.png", dpi=130)
