"""Installs the committed project from a wheel and from a git URL, and uses each from an unrelated folder."""

import subprocess
import sys
import tempfile
from pathlib import Path

from ni_core import EXAMPLES
from tools.server import running_app, visit

ROOT = Path(__file__).parents[1]
_USE_THE_ENGINE = "import ni_core as ni; assert ni.report.protocol(ni.EXAMPLES['h-pylori']).startswith(b'PK')"


def check(requirement: str, folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin" / "pip", "install", "-q", "--no-compile", requirement], check=True)
    subprocess.run([folder / "bin" / "python", "-I", "-c", _USE_THE_ENGINE], check=True, cwd=folder)
    command = [str(folder / "bin" / "ni-designer")]
    with running_app(command, cwd=folder) as server, visit(server, "sample_size", EXAMPLES["h-pylori"]) as visitor:
        if "You need 240" not in visitor.text or not visitor.download("PDF").startswith(b"%PDF"):
            raise SystemExit(f"The app installed from {requirement} does not work.")
        if not server.listens_on_loopback_alone():
            raise SystemExit(f"The app installed from {requirement} did not read its settings.")
    print(f"Works when installed from {requirement}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", scratch, ROOT], check=True)
        check(str(next(Path(scratch).glob("*.whl"))), Path(scratch, "from-wheel"))
        check(f"git+{ROOT.as_uri()}", Path(scratch, "from-git"))


if __name__ == "__main__":
    main()
