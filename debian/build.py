"""Builds `dist/gnssdrv_VERSION_ARCH.deb` for Debian 12: `python debian/build.py [ARCH]`.

The dependencies come as wheels, so any machine with pip and dpkg-deb builds every architecture.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import Distribution, distributions
from pathlib import Path
from string import Template

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
MACHINES = {"amd64": "x86_64", "arm64": "aarch64", "armhf": "armv7l"}
GLIBC_MINORS = range(17, 37)  # Debian 12 has glibc 2.36
LIBRARY = "usr/lib/gnssdrv"
GATEWAY_FILES = {
    "gnssdrv.toml": "etc/gnssdrv.toml",
    "chrony.conf": "etc/chrony/conf.d/gnssdrv.conf",
    "chrony-socket.conf": "lib/systemd/system/chrony.service.d/gnssdrv.conf",
    "gnssdrv.service": "lib/systemd/system/gnssdrv.service",
    "gnssdrv@.service": "lib/systemd/system/gnssdrv@.service",
    # Not among udev's own rules, where it would name a port that the user has not chosen.
    "99-gnss.rules": "usr/share/gnssdrv/99-gnss.rules",
    "alerts.yml": "usr/share/gnssdrv/alerts.yml",
    "simulated.toml": "usr/share/gnssdrv/simulated.toml",
}


def install_program(library: Path, architecture: str, scratch: Path) -> None:
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", scratch, ROOT], check=True)
    (wheel,) = scratch.glob("*.whl")
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in GLIBC_MINORS)]
    options = [f"--platform={tag}_{MACHINES[architecture]}" for tag in tags]
    options += ["--python-version=3.11", "--implementation=cp", "--only-binary=:all:"]
    options += ["--no-compile", f"--target={library}"]
    # pip judges markers by the machine that it runs on, and smbus2 is marked for Linux.
    subprocess.run([*pip, "install", *options, f"{wheel}[service]", "smbus2"], check=True)
    shutil.rmtree(library / "bin")
    for origin in library.glob("*.dist-info/direct_url.json"):  # it names the scratch folder
        origin.unlink()


def licence_of(package: Distribution) -> str:
    names = ("LICEN", "COPYING", "NOTICE")
    texts = [
        file.read_text()
        for file in package.files or ()
        if file.parts[0].endswith(".dist-info")
        and ("licenses" in file.parts or file.name.upper().startswith(names))
    ]
    if not texts and package.name == "pyserial":  # its notice is at the top of its source
        notice = package.locate_file("serial/__init__.py").read_text().split("\n\n")[0]
        texts = [notice, "The licence's text is in /usr/share/common-licenses/BSD."]
    if not texts:
        sys.exit(f"The wheel of {package.name} holds no licence, so it cannot be passed on.")
    return "\n".join([f"==== {package.name} {package.version} ====\n", *texts])


def write(path: Path, text: str, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    path.chmod(mode)


def build(architecture: str, scratch: Path) -> Path:
    tree = scratch / "tree"
    install_program(tree / LIBRARY, architecture, scratch)
    packages = {each.name: each for each in distributions(path=[str(tree / LIBRARY)])}
    ours = packages.pop("gnssdrv")

    write(tree / "usr/bin/gnssdrv", (HERE / "gnssdrv").read_text(), 0o755)
    for name, place in GATEWAY_FILES.items():
        write(tree / place, (ROOT / "examples/gateway" / name).read_text("utf-8"))
    licences = map(licence_of, [ours, *(packages[name] for name in sorted(packages))])
    write(tree / "usr/share/doc/gnssdrv/copyright", "\n\n".join(licences))
    shutil.copytree(
        ROOT / "docs", tree / "usr/share/doc/gnssdrv/docs", copy_function=shutil.copyfile
    )

    size = sum(file.stat().st_size for file in tree.rglob("*"))
    control = Template((HERE / "control").read_text()).substitute(
        version=ours.version, architecture=architecture, size_kib=size // 1024
    )
    write(tree / "DEBIAN/control", control)
    conffiles = [f"/{place}\n" for place in GATEWAY_FILES.values() if place.startswith("etc/")]
    write(tree / "DEBIAN/conffiles", "".join(conffiles))
    for script in ("postinst", "prerm", "postrm"):
        write(tree / "DEBIAN" / script, (HERE / script).read_text(), 0o755)
    for folder in [tree, *filter(Path.is_dir, tree.rglob("*"))]:
        folder.chmod(0o755)

    package = ROOT / "dist" / f"gnssdrv_{ours.version}_{architecture}.deb"
    package.parent.mkdir(exist_ok=True)
    subprocess.run(["dpkg-deb", "--root-owner-group", "-Zxz", "--build", tree, package], check=True)
    return package


def main() -> None:
    if not shutil.which("dpkg-deb"):
        sys.exit("Building the package needs dpkg-deb. Install dpkg.")
    native = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    architecture = sys.argv[1] if sys.argv[1:] else native
    if architecture not in MACHINES:
        sys.exit(f"There is no package for {architecture}. Give ARCH={' or '.join(MACHINES)}.")
    os.umask(0o022)  # the service's user has to read what pip writes
    with tempfile.TemporaryDirectory() as scratch:
        build(architecture, Path(scratch))


if __name__ == "__main__":
    main()
