import json

import pytest

from gnssdrv.analysis import Summary
from tests.support import line
from tests.support.cli import called
from tests.support.pages import Page
from tests.support.tracks import epoch_lines


def pulse(on=1, valid=1, error="1.0e-09"):
    """In the order of the Teseo VI manual."""
    settings = "0,0,0,0.500000,0,633,420,420,633,0,1,0,10,3"
    return line(
        f"PSTMPPSDATA,{on},{valid},{valid},{settings},7,3,9,18,1,2,3,{error},65473979.16,26000000.00,4"
    )


def log_of(tmp_path, extra, seconds=range(100)):
    (path := tmp_path / "log").write_bytes(b"".join(epoch_lines(n) + extra(n) for n in seconds))
    return path


def report_of(path, *options):
    code, out, err = called("report", path, "--json", *options)
    assert code == 0, err
    assert Summary.model_validate_json(out)
    return json.loads(out)


def troubled(n):
    error = "-7.5e-09" if n == 5 else "9.9e-08" if n == 21 else "2.5e-09"
    traim = f"PSTMTRAIMSTATUS,1,{int(n in (50, 51))},15,{-22 if n == 50 else 3},7,{n // 50 * 2},0"
    return pulse(int(n not in (70, 71, 72)), int(not 20 <= n < 27), error) + line(traim)


@pytest.mark.parametrize("options", [("--profile", "teseo-vi"), ()])
def test_the_figures_whether_or_not_the_module_is_named(tmp_path, options):
    assert report_of(log_of(tmp_path, troubled), *options)["timing"] == pytest.approx(
        {
            "pps_reports": 100,
            "pps_valid_fraction": 0.9,
            "pps_synchronised_fraction": 0.93,
            "pps_losses": 2,
            "longest_invalid_s": 7,
            "longest_unreported_s": 0,
            "quantisation_max_ns": 7.5,
            "quantisation_rms_ns": ((89 * 2.5**2 + 7.5**2) / 90) ** 0.5,
            "traim_reports": 100,
            "traim_alarm_fraction": 0.02,
            "traim_error_max_ns": 22,
            "traim_removed_max": 2,
        }
    )


def test_the_page_plots_them_and_says_whose_they_are(tmp_path):
    _, out, _ = called("report", log_of(tmp_path, troubled), "-o", tmp_path / "a.html")
    page = Page(tmp_path / "a.html")
    assert {"Pulse and TRAIM over time", "invalid", "alarm", "Quantisation"} <= set(page.texts)
    assert page.after("Longest loss") == "7 s"
    assert all("not a measurement of the pulse" in text for text in (out, " ".join(page.texts)))


@pytest.mark.parametrize(
    ("seconds", "reports"), [([n / 5 for n in range(500)], 0.2), (range(0, 100, 5), 5)]
)
def test_a_loss_up_to_the_end_at_other_fix_rates(tmp_path, seconds, reports):
    def extra(n):
        return pulse(valid=int(n < 80)) * (reports if reports > 1 else n == int(n))

    timing = report_of(log_of(tmp_path, extra, seconds))["timing"]
    assert (timing["pps_valid_fraction"], timing["longest_invalid_s"]) == (0.8, 20)


def test_reports_that_stop_are_no_good_pulse(tmp_path):
    figures = report_of(log_of(tmp_path, lambda n: pulse() * (n < 40)))
    assert figures["timing"]["longest_unreported_s"] == 60
    assert "nothing of its pulse for 60 s" in figures["warnings"][-1]


def test_without_such_sentences_there_is_none_and_a_requirement_fails(tmp_path):
    path = log_of(tmp_path, lambda n: b"", range(3))
    assert report_of(path)["timing"] is None
    assert called("report", path, "--require", "timing.pps_valid_fraction>0.9")[0] == 1
