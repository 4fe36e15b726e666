"""Reply times on PROFIBUS, beside echoes that the same master asks in the same rounds."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

from tests.rig import Rig, program

from .common import (
    LONGEST_SLOT_BITS,
    PRIORITY,
    RESULTS,
    Helper,
    Ping,
    Row,
    cabinet,
    percentile,
    real_time,
    start_drives,
)
from .plot import plot

FAST = 1_500_000
SLOW = 187_500
# A request and its reply, of 41 characters each. The master pauses for as long as they would take.
EXCHANGE_BITS = 2 * 41 * 11
CPUS = sorted(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Times:
    """In microseconds."""

    ours: list[float]
    echo: list[float]
    waiting_echo: list[float]


@contextmanager
def load(rig: Rig) -> Iterator[None]:
    rig.status()
    monitor = rig.spawn(
        "sh", "-c", 'exec "$0" --bus session monitor >/dev/null', program("dpgatectl")
    )
    for cpu in CPUS:
        # With an inherited real-time policy these would stop the machine.
        rig.spawn("chrt", "-o", "0", "taskset", "-c", str(cpu), "sh", "-c", "while :; do :; done")
    yield
    assert monitor.alive, "dpgatectl monitor has ended"
    monitor.terminate()


def time_replies(
    baud: int, rounds: int, *, min_tsdr: int = 11, loaded: bool = False, busy_poll: bool = False
) -> Times:
    stations, lines = (31, 2) if loaded else (1, 1)
    echoes = {"echo": 0, "waiting-echo": min_tsdr}
    with Rig() as rig:
        rig.dbus()
        start_drives(rig, stations, lines)
        ping = Ping(
            rig,
            stations,
            rounds,
            EXCHANGE_BITS * 1_000_000 // baud,
            min_tsdr=min_tsdr,
            echoes=list(echoes),
            before=real_time(PRIORITY + 1, CPUS[0]),
        )
        for link, bits in echoes.items():
            Helper(rig, "echo", rig.folder / link, baud, bits, before=real_time(cpu=CPUS[-1]))
        config = cabinet(rig, stations, baud, LONGEST_SLOT_BITS, lines)
        config["profibus"]["tuning"] = {"cpu": CPUS[-1]}
        if busy_poll:
            # At the echoes' priority it would never let them run.
            config["profibus"]["tuning"] |= {"busy_poll": True, "priority": 0}
        rig.daemon(config)
        with load(rig) if loaded else nullcontext():
            return Times(*ping.run())


def ratios(name: str, times: Times, limits: dict[int, float]) -> Iterator[Row]:
    for percent, limit in limits.items():
        ours, echo = percentile(times.ours, percent), percentile(times.echo, percent)
        waiting = percentile(times.waiting_echo, percent)
        yield Row(
            f"{name}, p{percent}",
            f"{ours:.1f} µs, {ours / echo:.2f}×",
            f"echo {echo:.1f} µs; with min Tsdr {waiting:.1f} µs, {waiting / echo:.2f}×",
            f"≤ {limit}×",
            ours <= limit * echo,
        )


def lateness(min_tsdr: int) -> Row:
    times = time_replies(SLOW, 600, min_tsdr=min_tsdr)
    wait = min_tsdr * 1e6 / SLOW
    assert min(times.ours) >= wait, "a reply came before min Tsdr"
    late, echo = percentile(times.ours, 50) - wait, percentile(times.echo, 50)
    waiting = percentile(times.waiting_echo, 50) - wait
    return Row(
        f"Lateness beyond a min Tsdr of {min_tsdr} bits at 187.5 kbit/s, p50",
        f"{late:.1f} µs",
        f"echo {echo:.1f} µs; with min Tsdr {waiting:.1f} µs",
        "≤ echo + 20 µs",
        late <= echo + 20,
    )


def dropped(baud: int, rounds: int, name: str) -> Row:
    with Rig() as rig:
        start_drives(rig, 1)
        pause_us = EXCHANGE_BITS * 1_000_000 // baud
        ping = Ping(rig, 1, rounds, pause_us, timeout_us=10_000, before=real_time(PRIORITY + 1))
        rig.daemon(cabinet(rig, 1, baud, None))
        (times,) = ping.run()
    return Row(
        f"Replies dropped at the usual slot time, {name}", f"{times.count(math.inf)} of {rounds}"
    )


def measure() -> Iterator[Row]:
    quiet = time_replies(FAST, 10_000)
    yield from ratios("Reply at 1.5 Mbit/s", quiet, {50: 1.15, 99: 1.5})
    polling = time_replies(FAST, 5000, busy_poll=True)
    yield from ratios("The same with `busy_poll`", polling, {50: 1.15, 99: 1.5})
    loaded = time_replies(FAST, 10_000, loaded=True)
    yield from ratios("With added load", loaded, {50: 1.25, 99: 1.5})
    panels = {
        title: {
            "dpgate": times.ours,
            "echo": times.echo,
            "echo with min Tsdr": times.waiting_echo,
        }
        for title, times in (("1 station", quiet), ("31 stations, with added load", loaded))
    }
    (RESULTS / "reply-times.svg").write_text(plot(panels))
    yield lateness(11)
    yield lateness(60)
    yield dropped(SLOW, 2000, "187.5 kbit/s")
    yield dropped(FAST, 5000, "1.5 Mbit/s")
