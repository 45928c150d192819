"""Chromium, driven through its DevTools pipe."""

import itertools
import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --remote-debugging-pipe"
)
_THROUGH_PIPES = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'


class Tab:
    """A script's error, or a breach of the page's policy, fails the next call."""

    def __init__(self, process, downloads):
        self._process, self._numbers, self._unread = process, itertools.count(1), b""
        self._session, self._events, self._downloads = {}, [], downloads
        kept = {"behavior": "allowAndName", "downloadPath": str(downloads), "eventsEnabled": True}
        self.call("Browser.setDownloadBehavior", **kept)
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log"):
            self.call(f"{domain}.enable")

    def _next(self):
        while b"\0" not in self._unread:
            more = self._process.stdout.read1()
            assert more, "Chromium has stopped"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        assert message.get("method") != "Runtime.exceptionThrown", message
        assert message.get("params", {}).get("entry", {}).get("level") != "error", message
        return message

    def call(self, method, **params):
        number = next(self._numbers)
        asked = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(asked).encode() + b"\0")
        self._process.stdin.flush()
        while (message := self._next()).get("id") != number:
            self._events.append(message)
        assert "error" not in message, message
        return message["result"]

    def until(self, event, **wanted):
        while True:
            message = self._events.pop(0) if self._events else self._next()
            if message.get("method") == event and wanted.items() <= message["params"].items():
                return message["params"]

    def run(self, script):
        """What the body of an async function returns."""
        expression = f"(async () => {{{script}}})()"
        found = self.call(
            "Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in found, found["exceptionDetails"]
        return found["result"].get("value")

    def load(self, method, draws=False, **params):
        """Unless it `draws`, the report leaves out its figures, which take most of its time."""
        self._events.clear()
        self.call(method, **params)
        self.until("Page.loadEventFired")
        quiet = "" if draws else "redraw = () => {}; clearTimeout(drawing);"
        self.run(f"if (typeof started === 'object') {{ {quiet} await started; }}")

    def open(self, file, address="", width=1100, scripts=True, draws=False):
        self.load("Page.navigate", url="about:blank")
        size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.call("Emulation.setScriptExecutionDisabled", value=not scripts)
        self.load("Page.navigate", draws, url=file.as_uri() + address)

    def click(self, selector):
        self.run(f"document.querySelector({json.dumps(selector)}).click()")

    def saved_by(self, selector):
        """The bytes of the file that a button saves."""
        self.click(selector)
        done = self.until("Browser.downloadProgress", state="completed")
        return (self._downloads / done["guid"]).read_bytes()


@contextmanager
def chromium(folder):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None and not os.environ.get("MSE_NEEDS_CHROMIUM"):
        pytest.skip("Chromium is not installed")
    flags = [*_FLAGS.split(), *["--no-sandbox"] * (os.geteuid() == 0), f"--user-data-dir={folder}"]
    start = ["timeout", "300", "sh", "-c", _THROUGH_PIPES, "sh", browser, *flags]
    with subprocess.Popen(start, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Tab(process, folder / "downloads")
        finally:
            process.terminate()
