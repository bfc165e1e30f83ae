"""The options that `simulate` and `init` share, as a network and its settings."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from hushmean.settings import SettingError, Settings

from ..errors import InputError
from ..fleet.sheets import Sheets, read_sheets
from ..fleet.table import Dialect


def read_inputs(
    arguments: Namespace, values_optional: bool = False
) -> tuple[Sheets, dict[str, Any]]:
    mode = arguments.mode or ("weighted" if arguments.weights else "average")
    if (mode == "weighted") != bool(arguments.weights):
        raise InputError("--mode weighted and --weights COLUMN go together")
    sheets = read_sheets(
        arguments.nodes,
        arguments.edges,
        arguments.column or "value",
        arguments.weights,
        getattr(arguments, "delivery", None),
        Dialect(arguments.encoding, arguments.decimal),
        values_optional and not arguments.column,
    )
    values = [(name, value) for name, value in sheets.network.values.items() if value]
    if not values and not arguments.range:
        raise InputError(
            f"{arguments.nodes} has no 'value' column; name one with --column, or declare the "
            "range of the values that nodes will supply with --range LOW HIGH"
        )
    names = ("profile", "encrypt", "key_bits", "tolerance", "range")
    chosen = {name: getattr(arguments, name) for name in names}
    if arguments.no_momentum:
        chosen["momentum"] = "0"
    try:
        settings = sheets.network.settings(mode=mode, **chosen)
        checked = Settings(settings)
    except SettingError as error:
        raise InputError("--" + str(error).replace("key_bits", "key-bits", 1)) from None
    sheets.builder.check_values(values, checked.parse_value)
    return sheets, settings
