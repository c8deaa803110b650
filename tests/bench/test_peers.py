"""What the optional peers are asked to do. None of them need be installed."""

import pytest

from bench.peers.contenders import DAL, ORE, Field
from bench.peers.dal_worker import simulation
from bench.peers.equal_work import PLAIN, guest_entries

RECORD = PLAIN | {"paths": 4096}


@pytest.mark.parametrize("seed", [0, 7])
def test_a_seed_shifts_both_of_dals_passes_and_adds_no_paths(seed):
    record = RECORD | {"calibration": 512}
    paths, settings = simulation(record | {"seed": seed})
    assert paths * settings["lsmc_rqmc_replicates"] == simulation(record)[0] == 4096
    assert settings["lsmc_training_seed"] == settings["lsmc_pricing_seed"] == seed
    assert settings["lsmc_training_paths"] == 512


def test_only_the_peers_given_a_python_are_entered():
    def entered(guests):
        entries = guest_entries(Field(guests, None, 1, 1, quick=False), RECORD).values()
        return [(entry.contender.name, entry.fields.get("calibration")) for entry in entries]

    assert entered({}) == []
    assert entered({ORE: "python"}) == [("ORE", None)]
    assert entered({DAL: "python"}) == [("DAL on 1 thread", 4096), ("DAL", 4096), ("DAL", 2048)]
