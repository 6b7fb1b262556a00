# The classic 10-bar plane cantilever, with continuous areas.
# In inches, pounds-force and psi. The lightest feasible design known weighs 5060.85 lb.
name: ten-bar
problem:
  units: inch-pound
  model:
    nodes:
      1: [720, 360]
      2: [720, 0]
      3: [360, 360]
      4: [360, 0]
      5: [0, 360]
      6: [0, 0]
    bars:
      A1: [[3, 5]]
      A2: [[1, 3]]
      A3: [[4, 6]]
      A4: [[2, 4]]
      A5: [[3, 4]]
      A6: [[1, 2]]
      A7: [[4, 5]]
      A8: [[3, 6]]
      A9: [[2, 3]]
      A10: [[1, 4]]
    supports: {5: [x, y], 6: [x, y]}
    loads:
      down:
        2: [0, -100000]
        4: [0, -100000]
  material: {modulus: 1.0e+7, density: 0.1, strength: 25000}
  sections:
    area_range: [0.1, 35]
  limits:
    stress: {safety: 1}
    displacement:
      - {directions: [x, y], limit: 2}
optimizer: {name: de, parents: 100, generations: 500}
