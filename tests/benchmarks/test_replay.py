import gzip
import json

from benchmarks.blind import replay, trials


def test_a_record_gives_the_verdict_of_its_run_again():
    record = json.loads(json.dumps(trials.recorded(1, "ode")))
    again = trials.replayed(record)
    assert (again["verdict"], again["right"]) == ("confident", True)
    record["fits"][0][1] -= 1000
    assert not trials.replayed(record)["right"]


def test_the_stored_records_keep_the_promise_of_a_confident_verdict():
    runs = [trials.replayed(each) for each in json.loads(gzip.decompress(replay.STORE.read_bytes()))]
    confident = [run["right"] for run in runs if run["verdict"] == "confident"]
    assert len(runs) >= 1000 and len(confident) > 0.75 * len(runs)
    assert sum(confident) >= 0.985 * len(confident)
