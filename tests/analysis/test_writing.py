import pytest

from gnssdrv import InputError, fixes_from_file
from gnssdrv.analysis import summarize, write_report
from tests.support.captures import capture
from tests.support.pages import Page
from tests.support.tracks import fix_at


@pytest.mark.parametrize("as_fixes", [False, True])
def test_the_page_from_python(tmp_path, as_fixes):
    log, path = capture("quectel-l76k-nmea"), tmp_path / "a.html"
    source = fixes_from_file(log) if as_fixes else log
    summary = write_report(source, path, title="<b>Roof</b>", note="a & b\n<script>")
    assert summary == summarize(fixes_from_file(log))
    page = Page(path)
    assert {"<b>Roof</b>", "a & b\n<script>", "Sky plot"} <= set(page.texts)
    assert not {"b", "script"} & set(page.tags) and page.after("CEP50") == "0.123 m"
    assert ("Module and link" in page.texts) != as_fixes


@pytest.mark.parametrize(
    ("source", "name", "options", "says"),
    [
        ([], "a.html", {}, "no epoch"),
        ([fix_at(0)], "log", {}, "would replace"),
        ([fix_at(0)], "a.html", {"title": 5}, "take text"),
        (b"$GPGGA", "a.html", {}, "list of fixes"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, source, name, options, says):
    (tmp_path / "log").write_text("mine")
    with pytest.raises(InputError, match=says):
        write_report(source, tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
