import tomllib

import pytest

from gnssdrv import InputError
from gnssdrv._util.toml import read_toml

DOTS = "a." * 20_000 + "a"
HUGE = {
    "key": f"{DOTS} = 1",
    "table": f"[{DOTS}]",
    "list of tables": f"[[{DOTS}]]",
    "inline table": f"x = {{{DOTS} = 1}}",
    "spaced": "a .\t" * 20_000 + "a = 1",
    "quoted": "\"a=,\".'[#'." * 10_000 + "a = 1",
    "after an escaped quote": f'x = {{y = "\\"", {DOTS} = 1}}',
    "after a backslash": f"x = {{y = \"\\\\\", z = '\\', {DOTS} = 1}}",
    "after extra quotes": f'x = {{y = """a"""", {DOTS} = 1}}',
    "after a comment": f'# """\n{DOTS} = 1',
    "many deep keys": "".join(f"k{n}{'.a' * 30} = 1\n" for n in range(14_000)),
    "many tables": "".join(f"[k{n}]\n" for n in range(100_000)),
    "long number": "x = " + "1" * 1_000_000,
}


def read(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    return read_toml(tmp_path / "a.toml")


@pytest.mark.parametrize("kind", HUGE)
def test_what_would_exhaust_memory_never_reaches_tomllib(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("tomllib was called"))
    with pytest.raises(InputError, match=r"a\.toml is not valid TOML: .* over \d") as caught:
        read(tmp_path, HUGE[kind])
    assert len(str(caught.value)) < 600


def test_the_line_of_a_deep_key_is_named(tmp_path):
    with pytest.raises(InputError, match=r"at line 4\)\."):
        read(tmp_path, f'x = """\n\n"""\n{DOTS} = 1')


@pytest.mark.parametrize("form", ['"{}"', "'{}'", '"""\n{}"""', "'''\n{}'''"])
def test_dots_in_strings_and_comments_do_not_count(tmp_path, form):
    assert read(tmp_path, f"# {DOTS}\nx = {form.format(DOTS)} # {DOTS}") == {"x": DOTS}


def test_a_long_list_of_decimals_is_no_deep_key(tmp_path):
    assert read(tmp_path, f"x = {[1.5] * 100}") == {"x": [1.5] * 100}


def test_an_error_does_not_quote_a_huge_key_whole(tmp_path):
    with pytest.raises(InputError, match="at line 2") as caught:
        read(tmp_path, f'["{"k" * 100_000}"]\n' * 2)
    assert len(str(caught.value)) < 600


@pytest.mark.parametrize(
    "line",
    [
        "url = ntrip://me:s3cret@caster/MOUNT",
        'url = "ntrip://me:s3cret\\q@caster/MOUNT"',
        "pasword = s3cret",
        'host = "broker # s3cret',
        "s3cret",
        "s3cret==",
    ],
)
def test_an_error_quotes_no_value_since_it_may_be_a_secret(tmp_path, line):
    (path := tmp_path / "a.toml").write_text(f"[ntrip]\n{line}\n")
    with pytest.raises(InputError, match="line 2") as caught:
        read_toml(path)
    assert "s3cret" not in str(caught.value)
    assert (f"That line sets {line.split()[0]}." in str(caught.value)) == (" = " in line)
