"""Commands whose files users keep. Each runs in a folder that holds `book.csv`."""

from gpu_lsmc.cli import main
from tests.project.release import read

FORMATS = ("csv", "tsv", "json", "jsonl", "xlsx", "parquet")
PRICE = ("price", "book.csv", "--paths", "512", "--backend", "numpy")
# Without --keep, the release takes its own column for a misspelt field.
SCORE = ("score", "--keep", "regressors")
POLICY_PRICE = {"paths": 512, "seed": 3, "backend": "numpy"}


def run(*arguments):
    assert main(list(map(str, arguments))) == 0


def report_keys():
    """The keys of the files that only users' programs read. Their values describe a machine."""
    run(*PRICE, "-o", "priced.json")
    put = "--type put --spot 36 --strike 40 --vol 0.2 --rate 0.06 --maturity 1 --exercise european"
    run(*f"study {put} --paths 64 --replications 10 --backend numpy -o study.json".split())
    size = "--min-paths 64 --max-paths 64 --repeats 1 --cold-repeats 0"
    run(*f"bench --workloads put --backends numpy {size} --no-plots -q -o .".split())
    files = {"run record": "priced.json.run.json", "study": "study.json", "bench": "bench.json"}
    return {name: sorted(set(_keys(read(file)))) for name, file in files.items()}


def _keys(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}/{key}"
            if key != "gpus":  # Its entries depend on the machine.
                yield from _keys(item, f"{path}/{key}")
