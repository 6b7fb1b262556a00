"""A study that takes milliseconds, whose function misbehaves as the environment tells it to.

Its objectives are x^2 + y^2 and (x - 2)^2 + y^2, the latter scaled by a random load. With the
constraint x >= 0.5, the Pareto set is y = 0 and 0.5 <= x <= 2.
"""

STUDY = """
name: toy
problem:
  type: python
  function: toy.py:toy
  variables: {x: {lower: -1, upper: 3, unit: m}, y: {lower: -1, upper: 1}}
  objectives: [{output: near, unit: m2}, {output: far, statistic: mean}]
  constraints: [{output: x, at_least: 0.5}]
uncertainty:
  samples: 2
  validation_samples: 5
  variables: [{of: load, cov: 0.1}]
optimizer: {parents: 8, offspring: 8, generations: 6}
"""
FUNCTION = """
import itertools, os, pathlib, time

calls = itertools.count(1)

def toy(design, sample, group):
    call, x, y = next(calls), design["x"], design["y"]
    if call == int(os.environ.get("TOY_SIGNAL_AT", 0)):
        os.kill(os.getpid(), int(os.environ["TOY_SIGNAL"]))
        if "TOY_SIGNAL_FAILS" in os.environ:
            raise RuntimeError("the signal ended the simulation")
    if "TOY_SLOW" in os.environ:
        time.sleep(0.01)
        if call == 60:
            pathlib.Path("started").touch()
    if y > float(os.environ.get("TOY_FAIL_ABOVE", 2)):
        raise ValueError(f"y is {y:.3f}")
    return {"near": x**2 + y**2, "far": ((x - 2) ** 2 + y**2) * sample.get("load", 1), "x": x}
"""
ONE_OBJECTIVE = ["problem.objectives=[{output: near}]", "uncertainty.variables=[]"]


def write_toy(folder):
    """Returns the study's path."""
    folder.mkdir(exist_ok=True)
    (folder / "toy.py").write_text(FUNCTION)
    (folder / "toy.yaml").write_text(STUDY)
    return folder / "toy.yaml"


def signal_at(monkeypatch, call, number):
    monkeypatch.setenv("TOY_SIGNAL_AT", str(call))
    monkeypatch.setenv("TOY_SIGNAL", str(int(number)))


def assert_same_search(results, unbroken):
    for path in unbroken:
        if path.startswith(("evaluations/", "front/", "failures/", "validation/")):
            assert results[path].tobytes() == unbroken[path].tobytes(), path
