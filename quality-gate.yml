gates:
  complexity:
    cyclomatic_max: 15
    cognitive_max: 20
    paths: [src, contributors, stacks, lab, bench]
  coverage:
    line_min: 80
    branch_min: 70
