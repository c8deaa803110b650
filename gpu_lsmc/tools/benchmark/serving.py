"""A worker's side of the pipe: a line of JSON in for each job, and a timed answer out.

It imports only the standard library, so that a peer in another environment can load it by path.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

Message = dict[str, Any]
Pricer = Callable[[Message], Message]
"""From a job with `records` to an answer with `prices` and `stderrs`."""


def serve(open_pricer: Callable[[], tuple[dict[str, str], Pricer]]) -> None:
    """Send the pricer's description, then answer jobs until standard input ends."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Some libraries print as they load.

    def send(message: Message) -> None:
        print(json.dumps(message), file=answers, flush=True)

    try:
        details, price = open_pricer()
    except Exception as error:
        send({"error": str(error) or repr(error)})
        return
    send(details)
    for line in sys.stdin:
        job = json.loads(line)
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            answer = price(job)
        except Exception as error:
            send({"error": str(error) or repr(error)})
            continue
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        send({"seconds": wall, "wall_seconds": wall, "cpu_seconds": cpu} | answer)
