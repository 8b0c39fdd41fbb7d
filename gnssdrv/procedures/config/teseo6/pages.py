"""Reads and writes whole lines of a Teseo VI's configuration pages."""

from typing import Any

from gnssdrv import pstm
from gnssdrv.procedures.config.draft import Step
from gnssdrv.procedures.config.reader import Reader
from gnssdrv.protocol.model import Command

Address = tuple[int, int]
"""Page and line."""
_SET, _CLEAR = pstm.FieldOperation.SET_BITS, pstm.FieldOperation.CLEAR_BITS


async def read_word(reader: Reader, address: Address) -> int | None:
    query = pstm.GetParameterField(page=address[0], line=address[1], field=0)
    reply = await reader.ask(query)
    value = reply.value if reply else None
    return value if isinstance(value, int) and 0 <= value < 1 << 32 else None


def switch(address: Address, word: int | None, bits: int, *, on: bool, trust: bool) -> list[Step]:
    """Set or clear `bits`, and no others. With `trust`, those that read as wanted are left out."""

    def write(operation: pstm.FieldOperation, value: int) -> Command[Any]:
        page, line = address
        return pstm.SetParameterField(
            page=page, line=line, field=0, operation=operation, value=value
        )

    there, back = (_SET, _CLEAR) if on else (_CLEAR, _SET)
    flips = bits if word is None else bits & (~word if on else word)
    if not (bits := flips if trust else bits):
        return []
    return [Step(write(there, bits), None if word is None else write(back, flips))]
