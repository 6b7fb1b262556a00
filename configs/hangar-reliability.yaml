# The hangar study, with at most a one in a thousand chance of violating any limit.
format_version: 1
name: hangar-reliability
seed: 1

problem:
  model: {bays: [109, 59]}
  units: SI
  material: {strength: 235e6}
  combinations:
    ULS: {G: 1.35, Q: 1.5}
  sections: {catalogue: chs-en10210, max_diameter_mm: 114.3}
  limits:
    stress: {safety: 1.10}
    buckling: {curve: euler, safety: 1.05}
    displacement:
      - {limit: 0.5, directions: [z]}
  response: {of: displacement, directions: [z]}

uncertainty:
  samples: 20
  reliability: {failure_probability: 1e-3}
  variables:
    - {of: diameter, groups: each, cov: 0.02}
    - {of: thickness, groups: each, cov: 0.02}
    - {of: modulus, cov: 0.06}
    - {of: strength, mean: 1.17, cov: 0.10}
    - {of: load, cov: 0.10}

optimizer:
  name: nses
  parents: 100
  offspring: 100
  generations: 200
  selection: plus
  mode: sync
  constraints: death-penalty
