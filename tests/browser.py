"""Chromium, and `evlab lab` on loopback, for the tests that meet the pages as a user does."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
IDLE = "Python 3 (ipykernel) | Idle"


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@contextmanager
def lab_in(folder, home, *further):
    """Run `evlab lab` in `folder`, and give its address with a place for a path."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    token = secrets.token_hex()
    options = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.port": port,
        "ServerApp.port_retries": 0,
        "ServerApp.allow_root": True,
        "IdentityProvider.token": token,
        "LabApp.extension_manager": "readonly",
        "LabApp.news_url": None,
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    homes = {f"JUPYTER_{name}_DIR": str(home) for name in ("CONFIG", "DATA")}
    command = [sys.executable, "-m", "evlab", "lab", "--no-browser", *further]
    command += [f"--{name}={value}" for name, value in options.items()]
    with subprocess.Popen(command, env=os.environ | homes, cwd=folder) as server:
        try:
            while not listens(port):
                assert server.poll() is None
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}{{}}?token={token}"
        finally:
            server.terminate()


def listens(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))
