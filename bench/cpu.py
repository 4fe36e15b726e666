"""Processor time at 187.5 kbit/s, beside a program that only reads."""

import time
from collections.abc import Iterator
from pathlib import Path

from tests.rig import Process, Rig, program, toml

from .common import FIRST_STATION, Helper, Row, cabinet, real_time

BAUD = 187_500
USUAL_SLOT_BITS = 100
STATIONS = 8
SECONDS = 6


def cpu_seconds(process: Process) -> float:
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def percent_of_a_core(*processes: Process) -> list[float]:
    began, before = time.monotonic(), [cpu_seconds(process) for process in processes]
    time.sleep(SECONDS)
    used = [cpu_seconds(process) - was for process, was in zip(processes, before, strict=True)]
    return [100 * each / (time.monotonic() - began) for each in used]


def start_other_stations(rig: Rig) -> None:
    """A second daemon stands in for the other devices on the bus."""
    config = cabinet(rig, STATIONS, BAUD, 1000)
    config["profibus"]["device"] = f"{rig.folder}/others"
    config["lines"]["line0"]["device"] = f"{rig.folder}/nowhere"
    del config["stations"]["pump"], config["drives"]["pump"]
    file = rig.folder / "others.toml"
    file.write_text(toml(config))
    state = str(rig.folder / "others-state")
    others = rig.spawn(
        program("dpgated"), "--config", str(file), "--state-dir", state, "--bus", "none"
    )
    others.wait_line("is open")


def measure_bus(name: str, delivery: str, slot_bits: int, saturated: bool) -> Row:
    with Rig() as rig:
        rig.dbus()
        wire = rig.wire("plc", "others", f"profibus{delivery}", f"reader{delivery}")
        rig.wire("line0", "drives")
        rig.drives("1=yaskawa-1000", end="drives", trace=False)
        reader = Helper(rig, "echo", rig.folder / "reader", BAUD, "mute", before=real_time())
        daemon = rig.daemon(cabinet(rig, 1, BAUD, slot_bits))
        if saturated:
            start_other_stations(rig)
            addresses = range(FIRST_STATION, FIRST_STATION + STATIONS)
            options = ["--address", "1", "--cycle-ms", "0", "--slot-bits", "1000"]
            plc = rig.master(
                f"{addresses[0]}-{addresses[-1]},card=si-p1", end="plc", options=options
            )
            plc.wait_exchange(*addresses)
        time.sleep(1)
        before = wire.counters()
        ours, bare = percent_of_a_core(daemon, reader)
        after = wire.counters()
    busy = (after["busy_s"] - before["busy_s"]) / (after["time"] - before["time"])
    figure = f"{name} (line {100 * busy:.0f} % busy)" if saturated else name
    limit = 10 if saturated else 2
    return Row(figure, f"{ours:.1f} %", f"reader {bare:.1f} %", f"≤ {limit} %", ours <= limit)


def measure() -> Iterator[Row]:
    yield measure_bus("CPU, silent bus", "", USUAL_SLOT_BITS, saturated=False)
    for name, delivery in (
        ("whole telegrams", ""),
        ("8 bytes at a time", ",fifo=8"),
        ("byte by byte", ",fifo=1"),
    ):
        yield measure_bus(f"CPU, saturated bus, {name}", delivery, USUAL_SLOT_BITS, saturated=True)
    yield measure_bus("The same, with a slot time of 300 bits", ",fifo=1", 300, saturated=True)
