"""Memory, and how soon the daemon has checked a file, is ready, and has found the rate."""

import re
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from tests.rig import PATIENCE, Process, Rig

from .common import (
    FIRST_STATION,
    LONGEST_SLOT_BITS,
    Helper,
    Ping,
    Row,
    cabinet,
    percentile,
    start_drives,
)

BAUD = 187_500
STATIONS = 31
STARTS = 11


def mebibytes(process: Process, field: str) -> float:
    rollup = Path(f"/proc/{process.pid}/smaps_rollup").read_text()
    return int(re.findall(rf"^{field}:\s*(\d+) kB", rollup, re.M)[0]) / 1024


def memory() -> Row:
    with Rig() as rig:
        rig.dbus()
        start_drives(rig, STATIONS)
        ping = Ping(rig, STATIONS, 5000, 1000)
        daemon = rig.daemon(cabinet(rig, STATIONS, BAUD, LONGEST_SLOT_BITS))
        ping.run()
        rig.status()
        ours, locked, resident = (mebibytes(daemon, field) for field in ("Pss", "Locked", "Rss"))
        daemon.terminate()
        loop = Helper(rig, "plain-loop", rig.folder / "line0", 38_400, STATIONS, 6000, 100)
        time.sleep(1)
        return Row(
            "Memory (PSS), 31 stations",
            f"{ours:.1f} MiB, {locked:.1f} of it locked; RSS {resident:.1f}",
            f"plain loop {mebibytes(loop, 'Pss'):.1f} MiB",
            "≤ 12 MiB, locked",
            ours <= 12 and locked > 0,
        )


def time_to_ready(rig: Rig, listener: socket.socket) -> float:
    env = rig.env | {"NOTIFY_SOCKET": listener.getsockname()}
    argv = [*rig.daemon_argv(), "--bus", "session"]
    began = time.monotonic()
    with subprocess.Popen(argv, env=env, stderr=subprocess.DEVNULL) as daemon:
        try:
            while b"READY=1" not in listener.recv(4096):
                pass
            return 1000 * (time.monotonic() - began)
        finally:
            daemon.kill()


def time_to_exit(argv: list[str]) -> float:
    began = time.monotonic()
    subprocess.run(argv, capture_output=True, check=True)
    return 1000 * (time.monotonic() - began)


def start_up() -> Row:
    with Rig() as rig, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(rig.folder / "notify"))
        listener.settimeout(PATIENCE)
        rig.dbus()
        start_drives(rig, STATIONS)
        rig.raw_port()
        rig.write_config(cabinet(rig, STATIONS, BAUD, None))
        version = [rig.daemon_argv()[0], "--version"]
        pairs = [(time_to_ready(rig, listener), time_to_exit(version)) for _ in range(STARTS)]
    ours, bare = zip(*pairs, strict=True)
    return Row(
        "Start to READY, 31 stations",
        f"{percentile(ours, 50):.0f} ms; at most {max(ours):.0f}",
        f"`dpgated --version` {percentile(bare, 50):.0f} ms",
        "≤ 100 ms",
        max(ours) <= 100,
    )


def time_to_check(stations: int) -> float:
    with Rig() as rig:
        rig.write_config(cabinet(rig, stations, BAUD, None, lines=stations // 12))
        argv = [*rig.daemon_argv(), "--check"]
        return percentile((time_to_exit(argv) for _ in range(STARTS)), 50)


def checking() -> Row:
    usual, large = time_to_check(12), time_to_check(120)
    return Row(
        "`--check` of 120 stations on 10 lines",
        f"{large:.0f} ms, {large / usual:.1f}×",
        f"12 on one line: {usual:.0f} ms",
        "≤ 10×",
        large <= 10 * usual,
    )


def rate_search() -> Row:
    """The search begins at the slowest rate, so the fastest takes longest."""
    with Rig() as rig:
        rig.wire()
        config = cabinet(rig, 1, BAUD, LONGEST_SLOT_BITS)
        config["profibus"]["baud"] = "auto"
        daemon = rig.daemon(config)
        began = time.monotonic()
        options = ["--baud", "1500000", "--slot-bits", "3000", "--address", "1"]
        rig.master(f"{FIRST_STATION},card=si-p1", end="plc", options=options)
        daemon.wait_line("the bus runs at 1500000 bit/s")
        taken = time.monotonic() - began
    return Row("Finding a busy bus at 1.5 Mbit/s", f"{taken:.2f} s", "", "≤ 2 s", taken <= 2)


def measure() -> Iterator[Row]:
    yield memory()
    yield start_up()
    yield checking()
    yield rate_search()
