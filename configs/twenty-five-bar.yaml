# The classic 25-bar transmission tower, with continuous areas and two load cases.
# In inches, pounds-force and psi. The lightest feasible design known weighs 545.16 lb.
name: twenty-five-bar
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
      twist:
        1: [0, 20000, -5000]
        2: [0, -20000, -5000]
      sway:
        1: [1000, 10000, -5000]
        2: [0, 10000, -5000]
        3: [500, 0, 0]
        6: [500, 0, 0]
  material: {modulus: 1.0e+7, density: 0.1, strength: 40000}
  sections:
    area_range: [0.01, 3.4]
  groups:
    A1: {stress: {compression: 35092}}
    A2: {stress: {compression: 11590}}
    A3: {stress: {compression: 17305}}
    A4: {stress: {compression: 35092}}
    A5: {stress: {compression: 35092}}
    A6: {stress: {compression: 6759}}
    A7: {stress: {compression: 6959}}
    A8: {stress: {compression: 11082}}
  limits:
    stress: {safety: 1}
    displacement:
      - {limit: 0.35}
optimizer: {name: de, parents: 60, generations: 400}
