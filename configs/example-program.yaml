# An external program as the simulation: a tapered cantilever in CalculiX, whose `ccx` it needs.
name: example-program
problem:
  type: program
  command: [python, cantilever.py]
  files: [simulations/cantilever.py]
  timeout: 60
  variables:
    root_depth: {lower: 0.05, upper: 0.2, unit: m}
    tip_depth: {lower: 0.02, upper: 0.1, unit: m}
    width: {values: [0.02, 0.03, 0.04], unit: m}
  objectives:
    - {output: mass, unit: kg}
    - {output: frequency, maximise: true, unit: Hz}
  constraints:
    - {output: deflection, at_most: 0.008}
optimizer:
  parents: 12
  offspring: 12
  generations: 10
  constraints: feasibility-first
