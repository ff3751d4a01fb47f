"""``centralnorm transform``."""

from argparse import Namespace

import numpy as np

from centralnorm.cli.arguments import read_options
from centralnorm.cli.files import drafts, load_model
from centralnorm.cli.messages import progress_bar, say
from centralnorm.common.progress import begin
from centralnorm.common.text import transform_text
from centralnorm.common.warning import warn
from centralnorm.persist.files import save
from centralnorm.report.wording import count, name
from centralnorm.scanning.table import ScannedTable, choose_roles, named, open_table
from centralnorm.tables.write.changes import describe_refusals
from centralnorm.tables.write.rewrite import check_copy_format, write_copy
from centralnorm.transform.transformer import RobustPowerTransformer

_COLUMNS_LISTED = 20


def run(arguments: Namespace) -> int:
    """Copy the table with its measurements transformed, or transformed back."""
    check_copy_format(arguments.output)
    model = None
    if arguments.model:
        model = load_model(arguments.model, RobustPowerTransformer, "transform", arguments.jobs)
    outputs = {"output": arguments.output, "save": arguments.save}
    with drafts(outputs, [arguments.file, arguments.model]) as paths, progress_bar():
        begin("Reading")
        source = open_table(arguments.file, **read_options(arguments))
        table = ScannedTable(source, choose_roles(source, arguments.columns, None, model))
        values = table.values()
        begin("Transforming")
        if model is None:
            model = RobustPowerTransformer(arguments.method or "yeo-johnson", n_jobs=arguments.jobs)
            model.fit(named(values, table.columns))
        given = named(values, table.columns) if hasattr(model, "feature_names_in_") else values
        new = model.inverse_transform(given) if arguments.inverse else model.transform(given)
        begin("Writing")
        copied = write_copy(
            source, paths["output"], columns=table.roles.measurements, values=np.asarray(new)
        )
        for sentence in describe_refusals(source, copied):
            warn(sentence)
        if arguments.save:
            save(model, paths["save"])
    if not arguments.model:
        _list_transforms(table, model)
    return 0


def _list_transforms(table: ScannedTable, model: RobustPowerTransformer) -> None:
    fitted = list(zip(table.columns, model.methods_, model.lambdas_, strict=True))
    for column, method, lambda_ in fitted[:_COLUMNS_LISTED]:
        say(f"{name(column)}: {transform_text(method, lambda_)}")
    if rest := fitted[_COLUMNS_LISTED:]:
        say(f"and {count(len(rest), 'more column')}")
