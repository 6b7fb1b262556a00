# The classic 72-bar tower, with areas in steps of 0.1. Storeys are counted from the ground.
# In inches, pounds-force and psi. The lightest feasible design known weighs 385.54 lb.
name: seventy-two-bar-discrete
problem:
  units: inch-pound
  model:
    nodes:
      1: [0, 0, 0]
      2: [120, 0, 0]
      3: [120, 120, 0]
      4: [0, 120, 0]
      5: [0, 0, 60]
      6: [120, 0, 60]
      7: [120, 120, 60]
      8: [0, 120, 60]
      9: [0, 0, 120]
      10: [120, 0, 120]
      11: [120, 120, 120]
      12: [0, 120, 120]
      13: [0, 0, 180]
      14: [120, 0, 180]
      15: [120, 120, 180]
      16: [0, 120, 180]
      17: [0, 0, 240]
      18: [120, 0, 240]
      19: [120, 120, 240]
      20: [0, 120, 240]
    bars:
      columns-1: [[1, 5], [2, 6], [3, 7], [4, 8]]
      face-diagonals-1: [[2, 5], [1, 6], [2, 7], [3, 6], [3, 8], [4, 7], [1, 8], [4, 5]]
      floor-edges-1: [[5, 6], [6, 7], [7, 8], [8, 5]]
      floor-diagonals-1: [[5, 7], [6, 8]]
      columns-2: [[5, 9], [6, 10], [7, 11], [8, 12]]
      face-diagonals-2: [[6, 9], [5, 10], [6, 11], [7, 10], [7, 12], [8, 11], [5, 12], [8, 9]]
      floor-edges-2: [[9, 10], [10, 11], [11, 12], [12, 9]]
      floor-diagonals-2: [[9, 11], [10, 12]]
      columns-3: [[9, 13], [10, 14], [11, 15], [12, 16]]
      face-diagonals-3: [[10, 13], [9, 14], [10, 15], [11, 14], [11, 16], [12, 15], [9, 16], [12, 13]]
      floor-edges-3: [[13, 14], [14, 15], [15, 16], [16, 13]]
      floor-diagonals-3: [[13, 15], [14, 16]]
      columns-4: [[13, 17], [14, 18], [15, 19], [16, 20]]
      face-diagonals-4: [[14, 17], [13, 18], [14, 19], [15, 18], [15, 20], [16, 19], [13, 20], [16, 17]]
      floor-edges-4: [[17, 18], [18, 19], [19, 20], [20, 17]]
      floor-diagonals-4: [[17, 19], [18, 20]]
    supports: {1: [x, y, z], 2: [x, y, z], 3: [x, y, z], 4: [x, y, z]}
    loads:
      corner:
        17: [5000, 5000, -5000]
      down:
        17: [0, 0, -5000]
        18: [0, 0, -5000]
        19: [0, 0, -5000]
        20: [0, 0, -5000]
  material: {modulus: 1.0e+7, density: 0.1, strength: 25000}
  sections:
    areas:
      [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9,
       2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 3, 3.1, 3.2]
  limits:
    stress: {safety: 1}
    displacement:
      - {nodes: [17, 18, 19, 20], directions: [x, y], limit: 0.25}
optimizer: {name: de, parents: 60, generations: 400}
