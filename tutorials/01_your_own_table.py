"""
Checking your own table, month after month
==========================================

This lesson goes once round the whole loop: scan a table, answer its queries, write a corrected
copy, save the model, and check the next delivery. To follow it with your own data, give
``cn.scan`` the name of your file, or any DataFrame.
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
# and with the *likely errors*. In a notebook, ``report`` alone shows the page.

# %%
report = cn.scan(folder / "cars.csv")
print(report)
report.write_html(folder / "cars.html")

# %%
# Ask
# ---
#
# A likely error is no proof. The BMW i3's 470 MPG looks just like a slipped point, but the car is
# electric and the figure is as published. So send the page, or the queries file, to whoever owns
# the data. A name that ends in ``.xlsx`` gives a workbook.

# %%
report.write_queries(folder / "queries.csv")
queries = pd.read_csv(folder / "queries.csv", dtype=str)
for query in queries.drop_duplicates("message").itertuples():
    print(f"{query.row}: {query.message}")

# %%
# Answer
# ------
#
# The owner writes ``keep``, ``accept``, ``empty`` or the true value under ``answer``, in any
# spreadsheet. A finding is answered once for all its cells. Here we play the owner.

# %%
for row, column, answer in [
    ("BMW i3", "MPG", "keep"),
    ("Volkswagen Golf", "Length", "accept"),
    ("Ford Fiesta", "Width", "1722"),
    ("Toyota Yaris", "Weight", "accept"),
]:
    queries.loc[(queries["row"] == row) & (queries["column"] == column), "answer"] = answer
# The findings: -99 is no speed, and no car reaches 62 mph in 0 seconds.
is_finding = queries["key"].str.startswith("finding")
queries.loc[is_finding & queries["column"].isin(["TopSpeed", "Acceleration"]), "answer"] = "empty"
queries.to_csv(folder / "queries.csv", index=False)

# %%
# Correct
# -------
#
# An answer outranks every check. ``corrected`` follows the answers, and beside them makes only the
# sure corrections: those that something besides their own column confirms. ``changes`` lists both.
# Written again, the queries file has what is still open, and carries the answers along.

# %%
report = cn.scan(folder / "cars.csv", answers=folder / "queries.csv")
print(report.changes[["row", "column", "before", "after", "by_answer"]].to_string())

report.corrected.to_csv(folder / "corrected.csv", index=False)
report.write_queries(folder / "queries.csv")

# %%
# Check the next delivery
# -----------------------
#
# Save the model, and the next table is compared with this one. It comes in another order, with our
# mistakes mended, and with all its weights in pounds. That is one finding, and no weight is
# corrected until it is answered. The i3 is not asked about again, and the answers on values that
# have changed lapse, with a warning.

# %%
cn.save(report.detector, folder / "model.json")

delivery = true.sort_values("Price").assign(Weight=(true["Weight"] / 0.4536).round())
later = cn.scan(delivery, detector=cn.load(folder / "model.json"), answers=folder / "queries.csv")
print(*later.findings["message"], sep="\n")
print("The i3's MPG is queried:", 470 in later.queries.query("column == 'MPG'")["observed"].array)

# %%
# The same from the command line, where the last line exits with 3 if anything is open:
#
# .. code-block:: sh
#
#     centralnorm scan cars.csv -o cars.html --queries queries.xlsx --save model.json
#     centralnorm scan cars.csv --answers queries.xlsx --corrected corrected.csv
#     centralnorm scan next.csv --model model.json --answers queries.xlsx \
#         --queries queries.xlsx --max-errors 0 --fail-on-findings
#
# Look at cells and rows
# ----------------------
#
# ``report.detector`` is the fitted ``OutlierDetector``, which the plots take. In the cell map, a
# likely error has a frame.

# %%
detector, named = report.detector, cars.set_index(cars["Make"] + " " + model)
_, ax = plt.subplots(num="cells", figsize=(10, 6), layout="constrained")
worst = cn.scan(cars).cells.dropna(subset="suggested")["position"].unique()[:15]
cn.plot.CellMapDisplay.from_estimator(detector, named, rows=worst, ax=ax)

# %%
# One bad cell is enough to send a row far out in the outlier map. A row that stays far out when its
# flagged cells are replaced, or has too many of them to replace, is another kind of car altogether.

# %%
_, axes = plt.subplots(1, 2, num="rows", figsize=(11, 4.5), layout="constrained")
for ax, cleaned in zip(axes, [False, True], strict=True):
    cn.plot.OutlierMapDisplay.from_estimator(detector, named, cleaned=cleaned, ax=ax)
    ax.set_title("Flagged cells replaced" if cleaned else "As given")

scratch.cleanup()
plt.show()
