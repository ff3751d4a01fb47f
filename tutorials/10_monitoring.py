"""
Monitoring: from the alarm to the sensor at fault
=================================================

This lesson fits a detector to a week in which a plant ran well, and watches the next three days.
Two things go wrong in them. The charts tell when, and the cells tell which sensor and by how much.
"""

# %%
# A heat exchanger
# ----------------
#
# Hot oil warms a stream of water, and eight sensors are read every ten minutes. Three things wander
# slowly: the flow of the water, its temperature on arrival, and the flow of the oil. Physics fixes
# the rest, so the sensors move together.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from scipy.signal import lfilter

import centralnorm as cn

rng = np.random.default_rng(0)
time = pd.date_range("2025-03-03", "2025-03-13", freq="10min", inclusive="left", name="time")


def wandering(mean, spread, memory=0.95):
    shocks = rng.normal(0, spread * np.sqrt(1 - memory**2), len(time))
    return mean + lfilter([1], [1, -memory], shocks)


water_flow, water_in, oil_flow = wandering(20, 1), wandering(15, 1.5), wandering(12, 0.6)
# The second mishap: for six hours, the plant is run far harder than ever before.
water_flow += 6 * ((time >= "2025-03-12 12:00") & (time < "2025-03-12 18:00"))

heat = 2.2 * (140 - water_in) * (water_flow * oil_flow) ** 0.4  # kW
truth = {
    "water flow": (water_flow, 0.1),
    "water in": (water_in, 0.15),
    "water out": (water_in + heat / (4.2 * water_flow), 0.15),
    "water pressure drop": (0.1 * water_flow**2, 0.4),
    "oil flow": (oil_flow, 0.06),
    "oil out": (140 - heat / (2.1 * oil_flow), 0.3),
    "oil pressure drop": (0.4 * oil_flow**2, 0.6),
    "heat meter": (heat, 8),
}
plant = pd.DataFrame({name: rng.normal(*law) for name, law in truth.items()}, index=time)

# The first mishap: one thermometer drifts upwards for a day, until it is replaced.
drifting = plant.loc["2025-03-10 18:00":"2025-03-11 18:00"].index
plant.loc[drifting, "water out"] += np.linspace(0, 2, len(drifting))

reference, new = plant.loc[:"2025-03-09"], plant.loc["2025-03-10":]

# %%
# The drift does not show in the thermometer's own trace, which never leaves its usual range.

# %%
_, ax = plt.subplots(num="sensor", figsize=(8, 2.6), layout="constrained")
ax.plot(plant["water out"], linewidth=0.7)
ax.axvspan(drifting[0], drifting[-1], color="0.9", zorder=0)
ax.set(ylabel="water out (°C)", title="The thermometer drifts by 2 °C in the grey stretch")
ax.xaxis.set_major_formatter(DateFormatter("%d %b"))

# %%
# Fit, and watch
# --------------
#
# Give the reference rows in time order. The detector then sets its limits on stretches of time
# that it has held out, so that about a share ``alpha`` of later rows raise a false alarm. The
# reference need not be spotless, but it must cover the plant's usual range.
#
# Three things wander, so we take three components. A share of the variance, such as
# ``n_components=0.95``, may be given instead.

# %%
pca = cn.CellPCA(n_components=3).fit(reference)

_, axes = plt.subplots(2, num="chart", figsize=(8, 4.8), layout="constrained")
cn.plot.ControlChartDisplay.from_estimator(pca, new, ax=axes)

# %%
# The two distances tell two kinds of trouble apart. On the 11th only the orthogonal distance (the
# root of the SPE) rises: the sensors no longer agree with each other. On the 12th the score
# distance (the root of Hotelling's T²) leaps: the plant is far from its usual state. So far out
# the relations bend, and the orthogonal distance rises too.
#
# One row in a hundred passes a limit by chance, so wait for three in a row.

# %%
outlying = pd.Series(pca.predict(new) < 0, new.index)
alarm = outlying.rolling(3).sum().eq(3).idxmax()
print(f"Before the drift, {outlying[: drifting[0]].mean():.1%} of the rows are outlying.")
print(f"The drift began at {drifting[0]}, and the alarm came at {alarm}.")

# %%
# Which sensor?
# -------------
#
# Contributions split each distance among the sensors, here for the two hours from the alarm on.
# They point at the thermometer, but a fault always smears over the sensors that are related to it.

# %%
after = new.loc[alarm : alarm + pd.Timedelta(hours=2)]
_, axes = plt.subplots(1, 2, num="contributions", figsize=(8, 3.2), layout="constrained")
cn.plot.ContributionDisplay.from_estimator(pca, after, row=slice(None), ax=axes)

# %%
# Cells do not smear, since each is compared with what the *trusted* cells of its row predict. That
# also gives the size of the fault, in degrees. ``OutlierDetector`` does this best, and copes with
# skewed sensors as well.

# %%
detector = cn.OutlierDetector().fit(reference)
flagged = detector.cells(after).flags.ne(0).mean()
print(f"At fault: {flagged.idxmax()}, flagged in {flagged.max():.0%} of those rows.")

day = new.loc["2025-03-10 12:00":"2025-03-12 00:00"]
cells, sensor = detector.cells(day), flagged.idxmax()
_, ax = plt.subplots(num="expected", figsize=(8, 3), layout="constrained")
ax.plot(day[sensor] - cells.expected[sensor], linewidth=0.8, label="measured minus expected")
ax.plot(drifting, np.linspace(0, 2, len(drifting)), "k--", linewidth=1, label="the true drift")
ax.axvline(alarm, color="firebrick", linewidth=1, label="alarm")
ax.set(ylabel=f"{sensor} (°C)")
ax.xaxis.set_major_formatter(DateFormatter("%d %b\n%H:%M"))
ax.legend(frameon=False)

# %%
# To go on watching in another program, ``cn.save(pca, "plant.json")`` keeps the fit and its
# limits, and ``cn.load`` brings them back. Each new row can be scored alone.

# %%
plt.show()
