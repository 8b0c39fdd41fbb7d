"""Options, the recorded connection, and the hand-over to the report."""

import contextlib
import time
from pathlib import Path

import pytest

from gnssdrv import profiles
from hil.listening import EPOCH_TIMEOUT_S, next_epoch
from hil.report import Reporter, slug
from hil.sides import Transcript

CONSENTS = {
    "flash": "write the module's flash",
    "baudrate": "change its baud rate, which writes flash",
    "standby": "put it into standby, or suspend its engine",
}
SIMULATOR_SPEED = 10
"""Much faster, and a standby would be too short to tell from a pause of the host."""
SIMULATED_SITE = "position=47.1,8.5,430&scatter_m=1"
FOLDER = pytest.StashKey[Path]()
SILENT = pytest.StashKey[set]()


def pytest_addoption(parser):
    group = parser.getgroup("hil", "the hardware suite")
    for name, what in CONSENTS.items():
        group.addoption(f"--hil-{name}", action="store_true", help=f"Run the tests that {what}.")
    group.addoption(
        "--hil-report",
        default="hil-report",
        metavar="FOLDER",
        help="Each run makes a new folder in this one. Default: hil-report.",
    )
    group.addoption(
        "--hil-fix-timeout",
        default=120,
        type=seconds,
        metavar="SECONDS",
        help="How long to wait for a fix. Default: 120.",
    )


def seconds(text):
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


def pytest_configure(config):
    config.addinivalue_line("markers", "consent(name): the test runs only with --hil-NAME.")
    option = config.option
    if not (option.gnss or option.gnss_rig):
        names = option.gnss_profile or [profile.name for profile in profiles.modules()]
        option.gnss = [f"sim://{name}?speed={SIMULATOR_SPEED}&{SIMULATED_SITE}" for name in names]
    if hasattr(config, "workerinput"):
        config.stash[FOLDER] = Path(config.workerinput["hil_folder"])
    elif not (option.collectonly or option.help):
        config.stash[FOLDER] = new_folder(Path(option.hil_report).absolute())
        config.pluginmanager.register(Reporter(config.stash[FOLDER]))


def new_folder(parent):
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    try:
        parent.mkdir(parents=True, exist_ok=True)
        for suffix in ("", *(f"-{number}" for number in range(2, 100))):
            with contextlib.suppress(FileExistsError):
                (folder := parent / f"{stamp}{suffix}").mkdir()
                break
    except OSError as error:
        raise pytest.UsageError(
            f"Cannot write a report in {parent}: {error.strerror}. Choose another --hil-report."
        ) from None
    return folder


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["hil_folder"] = str(node.config.stash[FOLDER])


@pytest.fixture
def note(request):
    """Puts a finding into the report, beside the test's outcome."""
    return lambda text: request.node.user_properties.append(("hil_note", text))


@pytest.fixture
def answer(request):
    """Puts the module's answer to one of `sides.OPEN_QUESTIONS` into the report."""
    return lambda question, text: request.node.user_properties.append((question, text))


@pytest.fixture
def transcript(gnss):
    with gnss.observe(transcript := Transcript()):
        yield transcript


@pytest.fixture
def connect(request, gnss_device):
    """Opens the module, with a recording."""
    for mark in request.node.iter_markers("consent"):
        if not request.config.getoption(f"--hil-{mark.args[0]}"):
            pytest.skip(f"needs --hil-{mark.args[0]}")
    folder = request.config.stash[FOLDER] / slug(gnss_device.name) / "recordings"
    folder.mkdir(parents=True, exist_ok=True)

    def connect(**options):
        name = f"{len(list(folder.iterdir())):03}-{request.node.originalname}.jsonl"
        return gnss_device.connect(record=folder / name, **options)

    return connect


@pytest.fixture
async def gnss(connect, gnss_device, pytestconfig):
    """It has sent an epoch: so it is not starting, and the last test's echo is off the wire."""
    silent = pytestconfig.stash.setdefault(SILENT, set())
    async with connect() as receiver:
        patience_s = 2 if gnss_device.name in silent else EPOCH_TIMEOUT_S
        silent.add(gnss_device.name)
        async with receiver.fixes() as fixes:
            await next_epoch(fixes, patience_s)
        silent.remove(gnss_device.name)
        yield receiver


@pytest.fixture
async def rebooted_after(gnss):
    """For settings that cannot be read: as long as they are not saved, a reboot undoes them."""
    yield
    await gnss.reboot()
