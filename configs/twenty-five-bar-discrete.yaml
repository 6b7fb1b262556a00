# The classic 25-bar transmission tower, with a list of 30 areas and one load case.
# In inches, pounds-force and psi. The lightest feasible design known weighs 484.85 lb.
name: twenty-five-bar-discrete
problem:
  units: inch-pound
  model:
    nodes:
      1: [-37.5, 0, 200]
      2: [37.5, 0, 200]
      3: [-37.5, 37.5, 100]
      4: [37.5, 37.5, 100]
      5: [37.5, -37.5, 100]
      6: [-37.5, -37.5, 100]
      7: [-100, 100, 0]
      8: [100, 100, 0]
      9: [100, -100, 0]
      10: [-100, -100, 0]
    bars:
      A1: [[1, 2]]
      A2: [[1, 4], [2, 3], [1, 5], [2, 6]]
      A3: [[2, 5], [2, 4], [1, 3], [1, 6]]
      A4: [[3, 6], [4, 5]]
      A5: [[3, 4], [5, 6]]
      A6: [[3, 10], [6, 7], [4, 9], [5, 8]]
      A7: [[3, 8], [4, 7], [6, 9], [5, 10]]
      A8: [[3, 7], [4, 8], [5, 9], [6, 10]]
    supports: {7: [x, y, z], 8: [x, y, z], 9: [x, y, z], 10: [x, y, z]}
    loads:
      sway:
        1: [1000, -10000, -10000]
        2: [0, -10000, -10000]
        3: [500, 0, 0]
        6: [600, 0, 0]
  material: {modulus: 1.0e+7, density: 0.1, strength: 40000}
  sections:
    areas:
      [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9,
       2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.8, 3, 3.2, 3.4]
  limits:
    stress: {safety: 1}
    displacement:
      - {limit: 0.35}
optimizer: {name: de, parents: 60, generations: 200}
