"""The `PSTM` commands and messages of the modules built on ST Teseo chips."""

from importlib import import_module
from typing import TYPE_CHECKING

from gnssdrv.protocol.catalogue import declared
from gnssdrv.pstm._common import *

if TYPE_CHECKING:
    from gnssdrv.pstm._teseo6 import *
else:
    # Defining a class takes a third of a millisecond, so Teseo VI's own wait until one is named.

    def _classes() -> dict[str, type]:
        return declared(vars(import_module(f"{__name__}._teseo6")) | globals(), __name__)

    def __getattr__(name):
        if name[:1].isupper() or name == "__all__":
            globals().update(classes := _classes(), __all__=sorted(classes))
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return sorted(_classes())
