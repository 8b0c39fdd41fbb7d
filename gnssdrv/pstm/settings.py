"""The configuration block: saving and restoring it, and Teseo III's numbered parameters."""

from typing import Annotated, Any

from gnssdrv.protocol.codecs import Hex, Int, read_hex
from gnssdrv.protocol.groups import Rest
from gnssdrv.protocol.kinds import Query
from gnssdrv.protocol.model import Ack, Command, Effect, Message
from gnssdrv.protocol.replies import Data, Ok, Silent
from gnssdrv.pstm.teseo_codecs import has_0x

_ID = Int(1000, 9999)
_IDS = "1101 NMEA port, 1130 CPU clock, 1201 and 1228 message list, 1500 firmware version"


class SaveSettings(Command[Ack]):
    """Write the configuration to flash. Await the reply before a reboot."""

    wire = "PSTMSAVEPAR"
    reply = Ok(work_s=1)
    effect = Effect.FLASH


class RestoreSettings(Command[Ack]):
    """Discard the saved configuration. After a reboot the module is as new, baud rate included."""

    wire = "PSTMRESTOREPAR"
    reply = Ok(work_s=1)
    effect = Effect.FLASH


class Parameter(Message):
    """One parameter of a Teseo III module."""

    wire = "PSTMSETPAR"

    id: Annotated[int | None, Int(), "The parameter's number"]
    text: Annotated[str | None, Rest(), "Its value, as the module prints it"]
    value: Annotated[int | None, "The same as a number, where it is hexadecimal"] = None

    @classmethod
    def model_complete(cls, values: dict[str, Any]) -> None:
        text = (values["text"] or "").strip(" ,")
        values["text"] = text or None
        if has_0x(text) and "," not in text:
            values["value"] = read_hex(text)


class GetParameter(Query[Parameter]):
    """Read a parameter of a Teseo III module."""

    wire = "PSTMGETPAR"
    reply = Data(Parameter, match=lambda command, message: message.id == command.id)

    id: Annotated[int, _ID, _IDS]


class _Value(Hex):
    def __init__(self) -> None:
        super().__init__(0, 0xFFFFFFFF, form="0x{:02x}")
        self.read = self._read

    def _read(self, text: str) -> int | None:
        # "10" could be ten or sixteen, and the wrong one would be saved to flash.
        if len(text) > 1 and not has_0x(text):
            raise ValueError("write it in hexadecimal, starting with 0x")
        return read_hex(text)


class SetParameter(Command[Ack]):
    """Write a parameter of a Teseo III module. A wrong one, once saved, can silence it for good."""

    wire = "PSTMSETPAR"
    reply = Silent()
    effect = Effect.AFTER_RESET

    id: Annotated[int, _ID, "The manual shows only 1130, the CPU clock, where 0 raises it"]
    value: Annotated[int, _Value(), "The new value"]
