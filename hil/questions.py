"""Every place where the driver accepts several forms, because the evidence differs."""

from dataclasses import dataclass

ECHO = "(echo)"


@dataclass(frozen=True)
class Question:
    title: str
    about: str
    """A module without this command or message is not asked."""
    forms: dict[str, str]
    """Patterns for the lines from one command to the next, in which the echo stands as `ECHO`."""
    after: str | None = None
    """A pattern for the command. Without one, all input counts."""
    test: str = ""
    """Only this test's recording counts."""
    also_needs: tuple[str, ...] = ()
    """Further commands, without which a module is not asked."""


def named(*names):
    return {name: rf"^\${name}\b" for name in names}


def ok_or_error(*stems):
    return named(*(stem + end for end in ("OK", "ERROR") for stem in stems))


def reply(command, forms):
    return Question(f"Reply to {command}", command, forms, rf"{command}\b")


def without(pattern):
    return rf"\A(?![\s\S]*^\${pattern})"


def unpromised(command):
    stem = command.partition(",")[0]
    forms = {**ok_or_error(stem), "no reply": without(f"{stem}(OK|ERROR)")}
    return Question(f"Reply to {command}, for which the manual lists none", command, forms, command)


def fields(name, *counts):
    forms = {f"{count} fields": rf"^\${name}(,[^,\n]*){{{count}}}$" for count in counts}
    return Question(f"Layout of {name}", name, forms)


def read_back(number, meaning, plausible):
    """A parameter that only ST's table for the same chip lists."""
    answer = rf"^\$PSTMSETPAR, *{number},"
    forms = {
        "a value that fits": rf"{answer} *({plausible}) *\*",
        "another value": rf"{answer}(?! *({plausible}) *\*)",
        "refused": r"^\$PSTM[GS]ETPARERROR",
        "no reply": without(f"(PSTMSETPAR, *{number},|PSTM[GS]ETPARERROR)"),
    }
    title = f"Parameter {number}, taken to hold {meaning}"
    return Question(title, "PSTMCFGCONST", forms, rf"PSTMGETPAR,{number}\b", "", ("PSTMGETPAR",))


_WORD = "0[xX][0-9A-Fa-f]{1,8}"
_LAST_OF_28 = r"^\$PSTMPPSDATA(,[^,\n]*){27}, *"
_THEN = r"[\s\S]*?^"
_PULSE = r"\$PSTMPPS,1,7,"
_NO_FIX = r"^\$..RMC,[^,]*,V,"

QUESTIONS = (
    Question(
        "Checksums",
        "RMC",
        {
            "upper case": r"^\$.*\*(\d[A-F]|[A-F][\dA-F])$",
            "lower case": r"^\$.*\*(\d[a-f]|[a-f][\da-f])$",
            "one digit": r"^\$.*\*[\dA-Fa-f]$",
            "none": r"^\$[A-Z]{3}[^*\n]*$",
        },
    ),
    Question(
        "Position without a fix",
        "RMC",
        {
            "empty": rf"{_NO_FIX},",
            "zeros": rf"{_NO_FIX}0000\.0+,",
            "the pole": rf"{_NO_FIX}9000\.0+,",
            "the last position": rf"{_NO_FIX}(?![09]000\.0+,)\d",
            "nan in a sentence": r"^\$.*,-?nan\b",
        },
    ),
    Question(
        "Date without a fix",
        "RMC",
        {
            "empty": rf"{_NO_FIX}([^,]*,){{6}},",
            "060180 or 070180": rf"{_NO_FIX}([^,]*,){{6}}0[67]0180,",
            "another": rf"{_NO_FIX}([^,]*,){{6}}(?!0[67]0180)\d{{6}},",
        },
    ),
    Question(
        "Talkers of GSV",
        "GSV",
        {talker: rf"^\${talker}GSV," for talker in ("BD", "GB", "QZ", "GQ", "IR", "GI")},
    ),
    # PSTM
    Question(
        "Echo",
        "PSTMPPS",
        {
            "after the reply": rf"^{_PULSE}{_THEN}\(echo\)",
            "before the reply": rf"^\(echo\){_THEN}{_PULSE}",
            "none": r"\A(?![\s\S]*^\(echo\))",
        },
        "PSTMPPS,1,7",
        test="test_echo",
    ),
    reply("PSTMCFGCONST", ok_or_error("PSTMCFGCONF", "PSTMCFGCONST")),
    reply("PSTMSETTHPOS", ok_or_error("PSTMSETTHTRK", "PSTMSETTHPOS")),
    reply("PSTMINITGPS", ok_or_error("PSTMINITGPS", "PSTMINITTIME")),
    reply(
        "PSTMGETRTCTIME",
        named("PSTMGETRTCTIME", "PSTMRTCTIME", "PSTMGETRTCTIMEERROR", "PSTMRTCTIMEERROR"),
    ),
    reply(
        "PSTMDUMPALMANAC",
        {**named("PSTMALMANAC", "PSTMDUMPALMANAC"), "no rows": without("PSTM(DUMP)?ALMANAC,")},
    ),
    reply(
        "PSTMSETANTSENSMANUAL",
        {
            **ok_or_error("PSTMSETANTSENSMANUAL", "PSTMSETANTSENSOPMODE"),
            "its own name with five fields": r"^\$PSTMSETANTSENSMANUAL(,[^,\n]*){5}$",
        },
    ),
    reply(
        "PSTMSETPAR",
        {
            **named("PSTMSETPAROK", "PSTMSETPAR", "PSTMSETPARERROR"),
            "no reply": without("PSTMSETPAR"),
        },
    ),
    reply("PSTMNMASETMTR", named("PSTMNMASETMTR", "PSTMNMASETMTROK", "PSTMNMASETMTRERROR")),
    reply("PSTMSNREAD", named("PSTMSNREAD", "PSTMSNREADINVALID")),
    reply("PSTMGETSWVER", named("PSTMVER", "PSTMVERERROR", "PSTMGETSWVERERROR")),
    reply(
        "PSTMIMUSELFTESTCMD",
        {**ok_or_error("PSTMIMUSELFTESTCMD"), **named("PSTMIMUSELFTESTCMDKO")},
    ),
    reply(
        "PSTMSAVEPAR",
        {
            "PSTMSAVEPAROK with a checksum": r"^\$PSTMSAVEPAROK\*",
            "PSTMSAVEPAROK without": r"^\$PSTMSAVEPAROK *$",
            **named("PSTMSAVEPARERROR"),
        },
    ),
    *map(unpromised, ("PSTMHOT", "PSTMWARM", "PSTMCOLD", "PSTMSRR", "PSTMPPS,2")),
    *map(unpromised, ("PSTMCLREPHS", "PSTMCLRALMS", "PSTMSBASONOFF")),
    *map(unpromised, ("PSTMEPHEM", "PSTMALMANAC")),
    Question(
        "PSTMVER unasked",
        "PSTMPPS",
        {"in mid-stream": r"^\$PSTMVER,"},
        r"(?!PSTM(GETSWVER|SRR|FORCESTANDBY))",
    ),
    fields("PSTMTS", 23, 27),
    fields("PSTMTG", 17, 21),
    read_back(1200, "the use of GPS, GLONASS and QZSS", _WORD),
    read_back(1227, "the use of Galileo and BeiDou", _WORD),
    read_back(1102, "the baud rate", "0[xX]0*[5-9A-Da-d]"),
    read_back(1303, "the fix interval in seconds", r"\d*\.?\d+([eE][-+]?\d+)?"),
    Question(
        "Unit of the last field of PSTMPPSDATA, which is ns in one manual and s in another",
        "PSTMPPSDATA",
        {
            "4, which is BeiDou's leap seconds": rf"{_LAST_OF_28}-?0*4\*",
            "0, which fits both": rf"{_LAST_OF_28}-?0+\*",
            "another number, so nanoseconds": rf"{_LAST_OF_28}(?!-?0*[04]\*)-?\d+\*",
            "27 fields, without it": r"^\$PSTMPPSDATA(,[^,\n]*){27}$",
        },
    ),
    Question("Name of PSTMPD", "PSTMPD", named("PSTMPD", "SPTMPD")),
    # PAIR and PQTM
    Question(
        "Results in PAIR001",
        "PAIR001",
        {
            f"{code}, {meaning}": rf"^\$PAIR001,\d+, *{code}\b"
            for code, meaning in enumerate(
                ("done", "still working", "failed", "unsupported", "bad parameter", "busy")
            )
        },
    ),
    Question(
        "Order of a query's answer",
        "PAIR051",
        {
            "ack, then result": rf"^\$PAIR001,(\d+),{_THEN}\$PAIR\1,",
            "result, then ack": rf"^\$PAIR(?!001)(\d+),{_THEN}\$PAIR001,\1,",
        },
        r"PAIR(0(51|59|63|67|71|73|75|87|99)|101|401|411|491|865)\b",
    ),
    reply(
        "PAIR063,-1",
        {
            "a sentence for each type": rf"^\$PAIR063,\d+,\d+\*{_THEN}\$PAIR063,",
            "a tenth row, type 9": r"^\$PAIR063,9,",
            "all in one sentence": r"^\$PAIR063(,[^,\n]*){5}",
        },
    ),
    reply(
        "PAIR071",
        {
            "dm/s, a whole number": r"^\$PAIR071,[1-9]\d*\*",
            "m/s, with a point": r"^\$PAIR071,\d*\.",
            "0, which fits both": r"^\$PAIR071,0\*",
        },
    ),
    reply(
        "PAIR491",
        {
            "off, one field": r"^\$PAIR491,0\*",
            "off, two fields": r"^\$PAIR491,0,",
            "on": r"^\$PAIR491,1",
        },
    ),
    reply("PAIR650", {"an ack": r"^\$PAIR001,650,", "silence": without("PAIR001,650,")}),
    Question(
        "Reply to PAIR382,1, which keeps sibling chips listening and is not in the manual",
        "PAIR003",
        {
            "taken": r"^\$PAIR001,382, *0\b",
            "refused": r"^\$PAIR001,382, *[2-4]\b",
            "no reply": without("PAIR001,382, *[02-4]"),
        },
        r"PAIR382,1\b",
    ),
    reply("PAIR002", {"an ack": r"^\$PAIR001,002,", "deaf": without("PAIR001,002,")}),
    Question(
        "Acks unasked, on waking",
        "PAIR650",
        {"some": r"^\$PAIR001,(?!650)", "none": without("PAIR001,(?!650)")},
        "PAIR650",
    ),
    reply(
        "PQTMCFGANTENNA,1",
        {**ok_or_error("PQTMCFGANTENNA", "PQTMCFGANTENNA,"), **named("PAIR001,000")},
    ),
    Question(
        "Refusal of an unknown PQTM command",
        "PQTMVERNO",
        {
            **named("PAIR001,000,4", "PAIR001,000,3"),
            "an ERROR sentence": r"^\$PQTM\w*,?ERROR",
            "no reply": without(r"(PAIR001,000|PQTM\w*,?ERROR)"),
        },
        "PQTMNOSUCH",
    ),
    Question(
        "Layout of PQTMVER",
        "PQTMVER",
        {
            "MODULE_ before the version": r"^\$PQTMVER,MODULE_",
            "1,MODULE before the version": r"^\$PQTMVER,\d+,MODULE,",
            "the version alone": r"^\$PQTMVER,(?!MODULE_|\d+,MODULE,)",
        },
    ),
)
