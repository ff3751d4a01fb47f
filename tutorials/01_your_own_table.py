"""
Finding the wrong values in your own table
==========================================

This lesson scans a table of cars, reads what is wrong with it, corrects it, and checks new rows
against it. To follow it with your own data, give ``cn.scan`` the name of your file, or any
DataFrame.
"""

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import centralnorm as cn

# What the lesson writes is thrown away at its end. Use a folder of your own to keep it.
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

# %%
# A table with mistakes
# ---------------------
#
# To know the right answers, we make some mistakes ourselves in the Top Gear cars: a lost decimal
# place, a mistyped digit, two swapped cells, and -99 where a top speed is unknown.

# %%
true = cn.datasets.load_topgear()
cars, model = true.copy(), true["Model"]
cars.loc[model == "Golf", "Length"] = 425.5
cars.loc[model == "Fiesta", "Width"] += 6000
yaris = model == "Yaris"
cars.loc[yaris, ["Weight", "Length"]] = true.loc[yaris, ["Length", "Weight"]].to_numpy()
cars.loc[::40, "TopSpeed"] = -99
cars.to_csv(folder / "cars.csv", index=False)

# %%
# Scan
# ----
#
# ``scan`` needs no settings. Its report leads with the *findings*, each a fact about many cells,
# and with the *likely errors*. The page can be sent to whoever owns the data, and in a notebook
# ``report`` alone shows it.

# %%
report = cn.scan(folder / "cars.csv")
print(report)
report.write_html(folder / "cars.html")

# %%
# Wrong, or only unusual?
# -----------------------
#
# ``report.cells`` lists every unusual value, and ``report.errors`` those that a mistake explains
# better than chance does. ``probability`` says whether a value is wrong, and ``confidence`` whether
# ``suggested`` is then exactly right.
#
# A probability is no proof. The BMW i3's 470 MPG looks just like a slipped point, but the car is
# electric and the figure is as published. And the first of the unusual values are worth a look too:
# no Peugeot 107 weighs 210 kg.

# %%
shown = ["row", "column", "observed", "probability", "cause", "suggested", "confidence"]
print(report.cells[shown].head(18).round(2).to_string())

# %%
# What to ask
# -----------
#
# ``report.queries`` is the list to go through with whoever owns the data. It has the likely errors
# and the doubtful cells, in dates and labels as well as in numbers. ``check`` says which of the
# :doc:`checks </checks>` objected most.

# %%
for query in report.queries.drop_duplicates("message").itertuples():
    print(f"{query.row} ({query.check}): {query.message}")

# %%
# Say what you know
# -----------------
#
# One finding is a question: five cars reach 62 mph in 0 seconds. The numbers cannot tell whether
# that is real, but you can. ``ranges``, ``groups`` and ``time`` overrule the scan in the same way.

# %%
report = cn.scan(folder / "cars.csv", placeholders={"Acceleration": [0]})
print(*report.findings["message"], sep="\n")

# %%
# Correct
# -------
#
# ``corrected`` makes only the sure corrections: those that something besides their own column
# confirms. It leaves the i3 alone, empties the placeholders that are sure or declared, and fills no
# gap. ``changes`` lists what it did. Look the other likely errors up in their source.

# %%
print(report.changes[["row", "column", "before", "after"]].to_string())

# %%
corrected = report.corrected
for row, column in report.errors.dropna(subset="suggested")[["position", "column"]].to_numpy():
    given, now, was = (table.loc[row, column] for table in (cars, corrected, true))
    print(f"{model[row]}, {column}: given as {given:g}, now {now:g}, truly {was:g}")

# %%
# Look at cells and rows
# ----------------------
#
# ``report.detector`` is the fitted ``OutlierDetector``, which the plots take. In the cell map, a
# likely error has a frame.

# %%
detector, named = report.detector, cars.set_index(cars["Make"] + " " + model)
_, ax = plt.subplots(num="cells", figsize=(10, 6), layout="constrained")
worst = report.cells.dropna(subset="suggested")["position"].unique()[:15]
cn.plot.CellMapDisplay.from_estimator(detector, named, rows=worst, ax=ax)

# %%
# One bad cell is enough to send a row far out in the outlier map. A row that stays far out when its
# flagged cells are replaced, or has too many of them to replace, is another kind of car altogether.

# %%
_, axes = plt.subplots(1, 2, num="rows", figsize=(11, 4.5), layout="constrained")
for ax, cleaned in zip(axes, [False, True], strict=True):
    cn.plot.OutlierMapDisplay.from_estimator(detector, named, cleaned=cleaned, ax=ax)
    ax.set_title("Flagged cells replaced" if cleaned else "As given")

# %%
# Check new rows
# --------------
#
# A saved detector checks rows that it has never seen. Here one car comes in three times: as it is,
# with its height in centimetres, and with a weight that is ordinary for a car but not for this one.
# Limits on each column alone would miss the last.

# %%
cn.save(detector, folder / "cars.json")

new = pd.concat([true[model == "Corsa"]] * 3).set_axis(["right", "in cm", "too heavy"])
new.loc["in cm", "Height"] /= 10
new.loc["too heavy", "Weight"] += 1000
print(cn.scan(new, detector=cn.load(folder / "cars.json")).cells[shown].round(2).to_string())

scratch.cleanup()
plt.show()
