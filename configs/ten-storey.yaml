# A rigid-jointed office frame of 10 x 10 bays and ten storeys: 3,410 members in 60 groups, checked
# to AISC 360. The loads are an example, not those of any site. See docs/frames.md.
# The analysis is of first order, for speed. A real building this slender needs
# problem.analysis: second-order, and dlba warns of that.
format_version: 2
name: ten-storey
problem:
  model: {file: ten-storey}
  units: kN-m
  material: {strength: 345000}
  self_weight: {case: D}
  combinations:
    1.4D: {D: 1.4}
    1.2D+1.6L: {D: 1.2, L: 1.6}
    1.2D+L+WX: {D: 1.2, L: 1, WX: 1}
    1.2D+L-WX: {D: 1.2, L: 1, WX: -1}
    1.2D+L+WY: {D: 1.2, L: 1, WY: 1}
    1.2D+L-WY: {D: 1.2, L: 1, WY: -1}
    0.9D+WX: {D: 0.9, WX: 1}
    0.9D+WY: {D: 0.9, WY: 1}
    service: {D: 1, L: 1}
    service-WX: {D: 1, L: 0.5, WX: 0.7}
    service-WY: {D: 1, L: 0.5, WY: 0.7}
    live: {L: 1}
  groups:
    column-*:
      sections: {catalogue: aisc-w, only: [W10X*, W12X*, W14X*]}
      deflection: none
    beam-*:
      sections: {catalogue: aisc-w, max_depth_mm: 700}
      code: {unbraced: 0, length_z: 1}  # the floor holds the beams sideways
  limits:
    code:
      name: aisc360
      combinations: [1.4D, 1.2D+1.6L, 1.2D+L+WX, 1.2D+L-WX, 1.2D+L+WY, 1.2D+L-WY, 0.9D+WX, 0.9D+WY]
    deflection: {ratio: 360, combinations: [live, service]}
    drift: {ratio: 400, combinations: [service-WX, service-WY]}
  response: {of: displacement, directions: [x, y], combinations: [service-WX, service-WY]}
uncertainty:
  samples: 20
  variables:
    - {of: load, case: D, cov: 0.08}
    - {of: load, case: L, distribution: gumbel, cov: 0.2}
    - {of: load, case: [WX, WY], distribution: gumbel, cov: 0.25}
    - {of: modulus, cov: 0.03}
