"""Sentences that pass on a notice."""

import datetime
from typing import Annotated

from gnssdrv.nmea.base import Leap, Standard
from gnssdrv.protocol.codecs import Hex, Int, Text
from gnssdrv.protocol.groups import Rest
from gnssdrv.protocol.spacetime import TimeOfDay


class TXT(Standard):
    """Text for people."""

    wire = "--TXT"

    parts: Annotated[int | None, Int(), "Sentences in this text"]
    part: Annotated[int | None, Int(), "This one's place among them, from 1"]
    text_id: Annotated[int | None, Int(), "The kind of text; each maker has its own numbers"]
    text: Annotated[str | None, Rest(), "The text, as printed"]

    @classmethod
    def model_normalise(cls, fields: list[str]) -> list[str]:
        # Teseo firmware prints the text alone.
        if len(fields) < 5 or not all(text.isdigit() for text in fields[1:4] if text):
            return [fields[0], "", "", "", *fields[1:]]
        return fields


class RLM(Standard):
    """A return link message from Galileo's search and rescue service to a beacon."""

    wire = "--RLM"

    beacon_id: Annotated[str | None, Text(), "The beacon addressed, in 15 hexadecimal digits"]
    time: Annotated[datetime.time | None, TimeOfDay(), "UTC of reception"]
    leap_second: Leap
    message_code: Annotated[int | None, Hex(), "The kind of message"]
    body: Annotated[str | None, Text(), "Its parameters, in hexadecimal digits"]
