"""The package's whole life in a minimal Debian 12 root: `make test-deb`, as root.

No systemd runs in the root, so chronyd and the service are never started by the package itself.
A script in place of systemctl notes what the package asks for.
"""

import json
import os
import shutil
import socket
import subprocess
import sys

import pytest

from gnssdrv import __version__
from tests.support import ROOT, program

pytestmark = pytest.mark.timeout(600)
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "DEBIAN_FRONTEND": "noninteractive"}
SYSTEMCTL = """#!/bin/sh
echo "$*" >>/tmp/systemctl.log
case "$*" in
*list-units*) echo "gnssdrv@roof.service loaded active running GNSS gateway" ;;
*is-enabled*) echo enabled ;;
esac
"""
CHRONY = "etc/chrony/conf.d/gnssdrv.conf"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Root:
    def __init__(self, path):
        self.path = path

    def __truediv__(self, name):
        return self.path / name

    def run(self, *command):
        return run("chroot", self.path, *command, env=ENVIRONMENT)

    def units(self, verb):
        """Those that systemctl was told to start, stop or restart since the last look."""
        log = self / "tmp/systemctl.log"
        calls = [line.split() for line in log.read_text().splitlines()]
        log.write_text("")
        return {words[-1] for words in calls if verb in words}

    def chrony_sources(self):
        # With -p it only prints what it has read.
        lines = self.run("chronyd", "-x", "-p").splitlines()
        return {line.split()[0] for line in lines} & {"pool", "refclock"}


@pytest.fixture(scope="module")
def package():
    run(sys.executable, ROOT / "debian/build.py")
    architecture = run("dpkg", "--print-architecture").strip()
    return ROOT / f"dist/gnssdrv_{__version__}_{architecture}.deb"


@pytest.fixture
def root(tmp_path):
    assert os.geteuid() == 0, "Making a Debian root needs root."
    fast = "--dpkgopt=force-unsafe-io"
    run(
        program("mmdebstrap"),
        "--variant=apt",
        "--skip=cleanup/apt/lists",
        fast,
        "bookworm",
        tmp_path / "root",
    )
    root = Root(tmp_path / "root")
    (root / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")
    (root / "usr/sbin/policy-rc.d").chmod(0o755)
    yield root
    shutil.rmtree(root.path)


def imitate_systemd(root):
    (root / "usr/sbin/policy-rc.d").unlink()
    (root / "run/systemd/system").mkdir(parents=True, exist_ok=True)
    (root / "usr/bin/systemctl").write_text(SYSTEMCTL)
    (root / "usr/bin/systemctl").chmod(0o755)


def next_version(package, folder):
    run("dpkg-deb", "--raw-extract", package, folder)
    control = folder / "DEBIAN/control"
    control.write_text(control.read_text().replace(__version__, f"{__version__}+1"))
    run("dpkg-deb", "-Znone", "--build", folder)
    return folder.with_suffix(".deb")


def try_the_simulated_gateway(root):
    """As the service's user, with ports of the system's choosing."""
    example = (root / "usr/share/gnssdrv/simulated.toml").read_text()
    for port in (":10110", ":2947", ":9464"):
        example = example.replace(port, ":0")
    (root / "tmp/simulated.toml").write_text(example)
    as_user = ["chroot", "--userspec=gnssdrv:dialout", root.path, "gnssdrv"]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{os.getpid()}-package")
        systemd.settimeout(60)
        environment = ENVIRONMENT | {"NOTIFY_SOCKET": f"@{os.getpid()}-package"}
        service = subprocess.Popen([*as_user, "run", "/tmp/simulated.toml"], env=environment)
        try:
            while b"READY=1" not in systemd.recv(4096):
                pass
            target = "unix:///tmp/gnssdrv-simulated.sock"
            fix = root.run("gnssdrv", "watch", target, "--json", "--count", "1")
            assert "latitude" in json.loads(fix)
            assert "metrics" in root.run("gnssdrv", "status", target)
        finally:
            service.terminate()
            assert service.wait() == 0


def test_install_upgrade_remove_and_purge(package, root, tmp_path):
    shutil.copy(package, root / "tmp/old.deb")
    shutil.copy(next_version(package, tmp_path / "new"), root / "tmp/new.deb")
    root.run("apt-get", "install", "-y", "--no-install-recommends", "/tmp/old.deb", "chrony")
    assert root.run("gnssdrv", "--version") == f"gnssdrv {__version__}\n"
    assert root.run("id", "-gn", "gnssdrv") == "dialout\n"
    root.run("gnssdrv", "run", "/etc/gnssdrv.toml", "--check")
    assert (root / "etc/systemd/system/multi-user.target.wants/gnssdrv.service").is_symlink()
    for unit in ("gnssdrv.service", "gnssdrv@.service"):
        assert "\nExecStart=/usr/bin/gnssdrv " in (root / f"lib/systemd/system/{unit}").read_text()
    assert "udev/rules.d" not in root.run("dpkg", "--listfiles", "gnssdrv")
    assert "==== pydantic " in (root / "usr/share/doc/gnssdrv/copyright").read_text()
    assert root.chrony_sources() == {"pool", "refclock"}
    root.run(
        "python3", "-c", "import sys; sys.path[0] = '/usr/lib/gnssdrv'; import gnssdrv.outputs.mqtt"
    )
    try_the_simulated_gateway(root)

    own_files = ["etc/gnssdrv.toml", CHRONY, "var/lib/gnssdrv/recordings/one.jsonl"]
    (root / "var/lib/gnssdrv/recordings").mkdir(parents=True)
    for name in own_files:
        with open(root / name, "a") as file:
            file.write("# mine\n")

    def kept():
        return all((root / name).read_text().endswith("# mine\n") for name in own_files)

    imitate_systemd(root)
    for version in ("new", "old"):  # an upgrade, and a rollback
        root.run("dpkg", "--install", f"/tmp/{version}.deb")
        assert kept()
        assert root.units("restart") == {
            "chrony.service",
            "gnssdrv.service",
            "gnssdrv@roof.service",
        }
    assert "3D fix" in root.run("gnssdrv", "demo")

    root.run("dpkg", "--remove", "gnssdrv")
    assert root.units("stop") == {"gnssdrv.service", "gnssdrv@roof.service"}
    assert kept()
    assert not (root / "usr/lib/gnssdrv").exists()
    assert "pool" in root.chrony_sources()

    root.run("dpkg", "--purge", "gnssdrv")
    assert root.units("restart") == {"chrony.service"}
    assert root.chrony_sources() == {"pool"}
    left = run("find", root / "etc", root / "usr", root / "var", "-name", "gnssdrv*")
    assert left == ""
