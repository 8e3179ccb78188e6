"""Importing a million rows, against pandas merely reading the same file.

python benchmarks/traffic.py [ROWS]

Every row concerns the airport, which is the slowest case. Each job runs in a process of its own, so that
its peak memory is its own.
"""

import multiprocessing
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path
from random import Random

from timing import peak_megabytes, seconds

ON_TIME = (
    "FL_DATE,OP_CARRIER,TAIL_NUM,OP_CARRIER_FL_NUM,ORIGIN,DEST,CRS_DEP_TIME,DEP_TIME,DEP_DELAY,TAXI_OUT,"
    "WHEELS_OFF,WHEELS_ON,TAXI_IN,CRS_ARR_TIME,ARR_TIME,ARR_DELAY,CANCELLED,CANCELLATION_CODE,DIVERTED,"
    "CRS_ELAPSED_TIME,ACTUAL_ELAPSED_TIME,AIR_TIME,DISTANCE,CARRIER_DELAY,WEATHER_DELAY,NAS_DELAY"
)
START, PER_DAY = datetime(2015, 1, 1), 1000


def on_time_lines(rows: int) -> Iterator[str]:
    random = Random(0)
    yield ON_TIME
    for row in range(rows):
        due, late, air = random.randrange(1440), random.randrange(-10, 120), random.randrange(40, 200)
        out, taxi_in = random.randrange(8, 40), random.randrange(3, 15)
        off = due + late + out
        moments = due, due + late, off, off + air, due + air + 30, off + air + taxi_in
        clocks = [f"{moment // 60 % 24:02}{moment % 60:02}" for moment in moments]
        route = random.sample(["JFK", random.choice(["BOS", "ATL", "MIA", "DTW"])], 2)
        yield (
            f"{(START + timedelta(row // PER_DAY)).date()},B6,N{row % 900}JB,{row % 5000},{','.join(route)},"
            f"{clocks[0]},{clocks[1]},{late}.00,{out}.00,{clocks[2]},{clocks[3]},{taxi_in}.00,{clocks[4]},"
            f"{clocks[5]},{late + out + taxi_in - 30}.00,0.00,,0.00,{air + 30}.00,{out + air + taxi_in}.00,"
            f"{air}.00,{7 * air}.00,,,"
        )


def minimal_lines(rows: int, spelling: str) -> Iterator[str]:
    """No two rows share a time or an id, so nothing can be parsed once for many."""
    yield "scheduled,actual,operation,flight,type"
    for row in range(rows):
        due = START + timedelta(seconds=row * 86_400 // PER_DAY)
        times = f"{due:{spelling}},{due + timedelta(seconds=row % 600):{spelling}}"
        yield f"{times},{('arrival', 'departure')[row % 2]},F{row},B738"


def import_it(path: Path) -> None:
    from runway_rl.traffic import import_flights

    import_flights(path, "JFK", out=path.with_suffix(".json"), overwrite=True, date_order="dmy")


def read_with_pandas(path: Path) -> None:
    import pandas

    pandas.read_csv(path)


def load_scenario(path: Path) -> None:
    from runway_rl.traffic import read_scenario

    read_scenario(path.with_suffix(".json"))


def measure(job: Callable[[Path], None], path: Path) -> tuple[float, float]:
    return seconds(lambda: job(path)), peak_megabytes()


if __name__ == "__main__":
    rows = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    tables = {
        "on-time records": on_time_lines(rows),
        "minimal, ISO dates": minimal_lines(rows, "%Y-%m-%d %H:%M:%S"),
        "minimal, day first": minimal_lines(rows, "%d/%m/%Y %H:%M:%S"),
    }
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "flights.csv")
        for name, lines in tables.items():
            with path.open("w") as file:
                file.writelines(f"{line}\n" for line in lines)
            ours, peer, loading = (
                pool.submit(measure, job, path).result()
                for job in (import_it, read_with_pandas, load_scenario)
            )
            print(
                f"{name:20} import {ours[0]:4.1f} s, {ours[1]:4.0f} MB: "
                f"{ours[0] / peer[0]:.1f} times the time and {ours[1] / peer[1]:.1f} times the memory "
                f"of pandas.read_csv; reopening {loading[0]:.1f} s",
                flush=True,
            )
