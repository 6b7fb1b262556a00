# The classic 10-bar plane cantilever, with a list of 42 areas.
# In inches, pounds-force and psi. The lightest feasible design known weighs 5490.74 lb.
name: ten-bar-discrete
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
    areas:
      [1.62, 1.8, 1.99, 2.13, 2.38, 2.62, 2.63, 2.88, 2.93, 3.09, 3.13, 3.38, 3.47, 3.55, 3.63,
       3.84, 3.87, 3.88, 4.18, 4.22, 4.49, 4.59, 4.8, 4.97, 5.12, 5.74, 7.22, 7.97, 11.5, 13.5,
       13.9, 14.2, 15.5, 16, 16.9, 18.8, 19.9, 22, 22.9, 26.5, 30, 33.5]
  limits:
    stress: {safety: 1}
    displacement:
      - {directions: [x, y], limit: 2}
optimizer: {name: de, parents: 100, generations: 300}
