# A 60 m lattice mast of 302 steel tubes in 11 groups, read from a CalculiX deck and sized for
# weight and for the scatter of its sway in wind. The mast and all its values are our own.
format_version: 1
name: tower
seed: 1

problem:
  model: {file: tower.inp}
  units: N-mm
  material: {strength: 355}
  combinations:  # DEAD holds the self-weight, which follows the design
    ULS-face: {DEAD: 1.35, WIND-FACE: 1.5}
    ULS-corner: {DEAD: 1.35, WIND-CORNER: 1.5}
    SLS: {DEAD: 1.0, WIND-FACE: 1.0}
  sections: {catalogue: chs-en10210, min_diameter_mm: 33.7, max_diameter_mm: 114.3}
  groups:
    LEGS-1: &legs
      sections: {catalogue: chs-en10210, min_diameter_mm: 76.1, max_diameter_mm: 219.1}
    LEGS-2: *legs
    LEGS-3: *legs
  limits:
    stress: {safety: 1.0, combinations: [ULS-face, ULS-corner]}
    buckling: {curve: a, safety: 1.1, combinations: [ULS-face, ULS-corner]}
    displacement:
      - {limit: 200, directions: [x], combinations: [SLS]}
  response: {of: displacement, directions: [x], combinations: [SLS]}

uncertainty:
  samples: 20
  variables:
    - {of: thickness, groups: each, cov: 0.04}
    - {of: modulus, cov: 0.03}
    - {of: strength, distribution: lognormal, mean: 1.15, cov: 0.06}
    - {of: load, case: DEAD, cov: 0.05}
    - {of: load, case: WIND-FACE, distribution: gumbel, cov: 0.15}
    - {of: load, case: WIND-CORNER, distribution: gumbel, cov: 0.15}

optimizer:
  name: nses
  parents: 60
  offspring: 60
  generations: 100
  constraints: feasibility-first
