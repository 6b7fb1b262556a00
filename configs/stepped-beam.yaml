# The stepped hollow cantilever of Schutte, Haftka and Fregly (2007): how far can its tip be made to
# deflect? Each of the five sections can be tall or wide, so there are at least 32 local optima.
# The best is 0.7545 m. The bounds are ours; those of the walls are the paper's least thickness.
name: stepped-beam
problem:
  type: python
  function: dlba.problems.functions:stepped_beam_outputs
  variables:  # from the root: width, height, side wall, top and bottom wall
    w1: {lower: 0.04, upper: 0.3, unit: m}
    h1: {lower: 0.04, upper: 0.3, unit: m}
    tw1: {lower: 0.01, upper: 0.075, unit: m}
    th1: {lower: 0.01, upper: 0.075, unit: m}
    w2: {lower: 0.04, upper: 0.3, unit: m}
    h2: {lower: 0.04, upper: 0.3, unit: m}
    tw2: {lower: 0.01, upper: 0.075, unit: m}
    th2: {lower: 0.01, upper: 0.075, unit: m}
    w3: {lower: 0.04, upper: 0.3, unit: m}
    h3: {lower: 0.04, upper: 0.3, unit: m}
    tw3: {lower: 0.01, upper: 0.075, unit: m}
    th3: {lower: 0.01, upper: 0.075, unit: m}
    w4: {lower: 0.04, upper: 0.3, unit: m}
    h4: {lower: 0.04, upper: 0.3, unit: m}
    tw4: {lower: 0.01, upper: 0.075, unit: m}
    th4: {lower: 0.01, upper: 0.075, unit: m}
    w5: {lower: 0.04, upper: 0.3, unit: m}
    h5: {lower: 0.04, upper: 0.3, unit: m}
    tw5: {lower: 0.01, upper: 0.075, unit: m}
    th5: {lower: 0.01, upper: 0.075, unit: m}
  objectives:
    - {output: deflection, maximise: true, unit: m}
  constraints:
    # Stress over a third of 505 MPa
    - {output: stress1, at_most: 1}
    - {output: stress2, at_most: 1}
    - {output: stress3, at_most: 1}
    - {output: stress4, at_most: 1}
    - {output: stress5, at_most: 1}
    # 4 th / h
    - {output: top1, at_most: 1}
    - {output: top2, at_most: 1}
    - {output: top3, at_most: 1}
    - {output: top4, at_most: 1}
    - {output: top5, at_most: 1}
    # 4 tw / w
    - {output: side1, at_most: 1}
    - {output: side2, at_most: 1}
    - {output: side3, at_most: 1}
    - {output: side4, at_most: 1}
    - {output: side5, at_most: 1}
    # w / (5 h)
    - {output: wide1, at_most: 1}
    - {output: wide2, at_most: 1}
    - {output: wide3, at_most: 1}
    - {output: wide4, at_most: 1}
    - {output: wide5, at_most: 1}
    # h / (5 w)
    - {output: tall1, at_most: 1}
    - {output: tall2, at_most: 1}
    - {output: tall3, at_most: 1}
    - {output: tall4, at_most: 1}
    - {output: tall5, at_most: 1}
optimizer:
  name: pso-sqp
  budget: 100000
