# A Python function as the simulation: the robust design of a two-bar bracket of tubes.
name: example-function
problem:
  type: python
  function: simulations/bracket.py:analyse
  variables:
    height: {lower: 0.3, upper: 1.5, unit: m}
    diameter: {lower: 0.02, upper: 0.1, unit: m}
    wall: {values: [0.0016, 0.002, 0.0026, 0.0032], unit: m}
  objectives:
    - {output: mass, unit: kg}
    - {output: deflection, statistic: std, unit: m}
  constraints:
    - {output: stress, statistic: mean, at_most: 235.0e+6}
    - {output: buckling_factor, statistic: mean, at_least: 1.5}
uncertainty:
  samples: 20
  variables:
    - {of: load, mean: 100.0e+3, cov: 0.1, distribution: gumbel}
    - {of: modulus, mean: 210.0e+9, cov: 0.05, distribution: lognormal}
optimizer:
  parents: 30
  offspring: 30
  generations: 40
