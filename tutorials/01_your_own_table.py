# %% [markdown]
# # Finding the bad values in your own table
#
# This lesson scans a table of cars, reads the result, cleans the table, checks new rows against it,
# and ends in a scikit-learn pipeline. To follow it with your own data, load them with
# `cn.read_table("your file.xlsx")`, or as any DataFrame.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import HuberRegressor
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler

import centralnorm as cn

cars = cn.datasets.load_topgear()
# What the lesson writes is thrown away at its end. Use a folder of your own to keep it.
scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)

# %% [markdown]
# ## Scan
#
# `scan` picks the columns that hold measurements, and needs no settings. Its report is one page
# that you can send to whoever owns the data. In a notebook, `report` alone shows that page, and
# `report.cells` is the list as a DataFrame. Warnings name the columns whose flags are only rough.

# %%
report = cn.scan(cars)
print(report)
report.write_html(folder / "cars.html")

# %% [markdown]
# ## Read the result
#
# Behind the report is an `OutlierDetector`. Fit one yourself to choose the columns and to work with
# the result. Each flagged cell comes with the value that the rest of its row suggests, and the
# range that would have passed. The residual says how many standard deviations it is off.

# %%
SIZES = ["Weight", "Length", "Width", "Height"]
ENGINE = ["Displacement", "BHP", "Torque", "Acceleration", "TopSpeed", "MPG"]
X = cars.set_index(cars["Make"] + " " + cars["Model"])[["Price", *ENGINE, *SIZES]]

detector = cn.OutlierDetector().fit(X)
cells = detector.cells(X)
flagged = cells.to_frame()
print(flagged.head(10).round(1).to_string())

# %% [markdown]
# A flag is a reason to look, not a proof. About 1% of perfectly good cells get one, a share that
# `alpha` sets, so start from the top of the list. No car reaches 62 mph in 0 seconds, but the BMW
# i3 is electric and its 470 MPG is as published.

# %%
by_chance = detector.alpha * X.count().sum()
print(f"{len(flagged)} cells are flagged; chance alone would flag about {by_chance:.0f}")

_, ax = plt.subplots(num="cells", figsize=(9, 5.5), layout="constrained")
cn.plot.CellMapDisplay.from_result(cells, rows=flagged["row"].unique()[:15], ax=ax)

# %% [markdown]
# One bad cell is enough to send a row far out in the outlier map. A row that stays far out when its
# flagged cells are replaced, or has too many of them to replace, is another kind of car altogether.

# %%
_, axes = plt.subplots(1, 2, num="rows", figsize=(11, 4.5), layout="constrained")
for ax, cleaned in zip(axes, [False, True], strict=True):
    cn.plot.OutlierMapDisplay.from_estimator(detector, X, cleaned=cleaned, ax=ax)
    ax.set_title("Flagged cells replaced" if cleaned else "As given")

# %% [markdown]
# ## Clean
#
# `cleaned` replaces every flagged and every missing cell by its expected value. To be more careful,
# replace only the worst cells, or blank them and look the right values up.

# %%
cautious = X.mask(cells.residuals.abs() > 5, cells.expected)
blanked = X.mask(cells.flags != 0)
for name, table in {"given": X, "cleaned": cells.cleaned, "cautious": cautious}.items():
    print(f"The Peugeot 107's weight, {name}: {table.loc['Peugeot 107', 'Weight']:.0f} kg")
blanked.to_csv(folder / "to look up.csv")

# %% [markdown]
# ## Check new rows
#
# A fitted detector judges rows that it has never seen, and can be saved for that. Here one car
# comes in three times: as it is, with its length in centimetres, and with a weight that is ordinary
# for a car but not for this one. Limits on each column alone would miss the last.

# %%
cn.save(detector, folder / "cars.json")
saved = cn.load(folder / "cars.json")

new = X.loc[["Toyota Yaris"] * 3].set_axis(["right", "wrong unit", "too heavy"])
new.loc["wrong unit", "Length"] /= 10
new.loc["too heavy", "Weight"] = 2400
print(saved.cells(new).to_frame().round(1).to_string())
print("Row scores, higher for a more ordinary row:", saved.score_samples(new).round(2))

# %% [markdown]
# ## In a pipeline
#
# `RobustPowerTransformer` goes wherever scikit-learn's scalers do, and lets missing values pass.
# It leaves outliers far out, so follow it with a robust model. Normal columns are no promise of
# better predictions, so cross-validate: for the price of a car, plain scaling does best.

# %%
features, log_price = X.drop(columns="Price"), np.log(X["Price"])
for scaler in StandardScaler(), PowerTransformer(), cn.RobustPowerTransformer():
    model = make_pipeline(scaler, SimpleImputer(), HuberRegressor(max_iter=1000))
    folds = KFold(shuffle=True, random_state=0)
    errors = np.exp(cross_val_predict(model, features, log_price, cv=folds) - log_price) - 1
    print(f"{type(scaler).__name__}: the median price is {errors.abs().median():.1%} off")

scratch.cleanup()
plt.show()
