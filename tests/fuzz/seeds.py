"""First inputs, from the text in the tests and docs and from the simulators."""

import ast
import json
import re
from functools import cache

from gnssdrv.sim import Simulator
from tests.fuzz.targets import BIG_ENDIAN, FIRST, GZIP, MEND, PROFILES, SECOND, UTF16
from tests.support import ROOT, line, run_aside
from tests.support.assistance import PLAIN, VERSION_1

_BODY = re.compile(r"(?m)(?:^|\$)((?:P[A-Z]{3}\w*|[A-Z]{5})(?:,[^$*\r\n]*)?)(?=\*|\r|$)")
_FORMS = [MEND | each for each in (0, FIRST, SECOND, GZIP, UTF16, UTF16 | BIG_ENDIAN | GZIP)]


@cache
def _texts():
    trees = (ast.parse(path.read_bytes()) for path in sorted(ROOT.glob("tests/*/*.py")))
    values = (n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant))
    return list(dict.fromkeys(value for value in values if isinstance(value, str)))


@cache
def _bodies():
    return list(dict.fromkeys(body for text in _texts() for body in _BODY.findall(text)))


@cache
def _output(profile):
    async def listen():
        heard = b""
        async with Simulator(profile, speed=1000).open() as link:
            while len(heard) < 2000:
                heard += await link.receive()
        return heard[:2000]

    return run_aside(listen())


def _outputs():
    return [(number, _output(profile)) for number, profile in enumerate(PROFILES)]


def _in_each_form(contents):
    return [bytes([number, form]) + content for number, content in contents for form in _FORMS]


def _toml(is_rig):
    pages = "".join(path.read_text() for path in sorted(ROOT.glob("docs/*.md")))
    texts = re.findall(r"(?s)```toml\n(.*?)```", pages)
    texts += [text for text in _texts() if re.search(r"(?m)^[\w.]+ = ", text)]
    chosen = [text for text in texts if ("devices" in text) == is_rig]
    return [(0, text.encode(errors="replace")) for text in chosen]


def framer():
    edges = (line("GPTXT," + "x" * 1014), b"$GPGLL,,,,,,V\r\n$$GPTXT,1*7\n")
    return _in_each_form([(0, each) for each in (*edges, *(out[:300] for _, out in _outputs()))])


def messages():
    found = []
    for number, output in _outputs():
        dialect = PROFILES[number].dialect
        bodies = [*_bodies(), *_BODY.findall(output.decode("latin-1"))]
        known = [body for body in bodies if dialect.forms_at(body.partition(",")[0])]
        # A message that no test spells out still gets a seed.
        known += [
            form.model.wire.replace("--", "GP") + ",1" * max(form.layout.width, 1)
            for form in dialect.messages.values()
        ]
        found += [bytes([number, 0]) + body.encode() for body in known]
    return found


def fixes():
    addressed = [body for body in _bodies() if body[0] != "P" and body.count(",") > 5]
    found = []
    for number, output in _outputs():
        runs = [addressed[at : at + 6] for at in range(number, len(addressed), 12)]
        for bodies in (_BODY.findall(output.decode("latin-1")), *runs):
            lines = "\n".join(bodies).encode()
            found += [bytes([number, options]) + lines for options in (0, FIRST | SECOND)]
    return found


def commands():
    found = []
    for number, profile in enumerate(PROFILES):
        forms = profile.dialect.commands.values()
        addresses = {form.address for form in forms}
        known = [body for body in _bodies() if body.partition(",")[0] in addresses]
        known += [form.model.wire + ",1" * form.layout.width for form in forms]
        found += [bytes([number, 0]) + body.encode() for body in known]
    return found


def logs():
    comments = b"# $GPTXT,1*00\n; a note\n"
    return _in_each_form([(number, comments + output[:800]) for number, output in _outputs()])


def recordings():
    sample = (ROOT / "tests/recording/version1.jsonl").read_bytes()
    events = ({"t": 9, "event": "rx", "data": out[:500].decode("latin-1")} for _, out in _outputs())
    longer = [sample + json.dumps(event).encode() + b"\n" for event in events]
    return _in_each_form(list(enumerate(longer)))


def tapes():
    return logs() + recordings()


def assistance():
    return _in_each_form([(0, VERSION_1.encode()), (0, PLAIN.encode())])


def configs():
    return _in_each_form(_toml(is_rig=False))


def rigs():
    targets = ("sim://l89?speed=10&seed=1&flip_bit=0.01", "tcp://127.0.0.1:2947", "i2c://1/0x3a")
    tables = [f'[devices.a]\ntarget = "{each}"\nprofile = "l89"\n'.encode() for each in targets]
    return _in_each_form([*_toml(is_rig=True), *((0, table) for table in tables)])
