"""The `ni-designer` command."""

import os
import subprocess
import sys
from pathlib import Path


def app_path() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    bundled = package / "_app" / "app.py"
    return bundled if bundled.exists() else package.parent / "app.py"


def main() -> None:
    """Starts the app, passing every argument on to `streamlit run`."""
    # -P keeps files in the current folder from shadowing installed packages.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(app_path()), *sys.argv[1:]]
    if os.name == "nt":  # exec does not replace the process there
        raise SystemExit(subprocess.call(command))
    os.execv(sys.executable, command)
