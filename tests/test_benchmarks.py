"""The benchmarks' plain NumPy models were written apart from the engines, so each checks the other."""

import numpy as np
from scipy import stats

import natal
from benchmarks import equations, machine_code, plain_numpy
from benchmarks.measuring import ONE_SITE


def test_the_plain_salmon_models_give_the_engines_numbers():
    result = natal.run("central-valley", engine="density", years=40)
    plain = plain_numpy.salmon_density(equations.oceans(result)[:, 0], equations.grid("central-valley", 40))
    equations.check_same(result, equations.ADULTS, plain)
    result = natal.run("central-valley", engine="moments", years=40, replicates=2)
    equations.check_same(
        result, equations.ADULTS, plain_numpy.salmon_moments(equations.oceans(result))[..., 0]
    )


def test_the_plain_sturgeon_model_gives_densitys_numbers():
    result = natal.run("nechako-sturgeon", engine="density")
    plain = plain_numpy.sturgeon_density(300, equations.grid("nechako-sturgeon", 300))
    equations.check_same(result, equations.ADULTS + equations.RECRUITS, plain[:, :, None])


def test_the_one_site_scenario_is_the_workload_that_numpy_runs():
    census = natal.run(ONE_SITE, years=5, replicates=12, jobs=1).census.query("year == 5")
    rng = np.random.default_rng(1)
    plain = [plain_numpy.one_site(100_000, 5, rng)[-1] for _ in range(12)]
    assert (stats.ttest_ind(census[equations.ADULTS], plain, equal_var=False).pvalue > 1e-4).all()


def test_the_hot_loops_compile_to_vector_instructions():
    assert [figure.measure for figure in machine_code.vectors() if figure.value < 2] == []
