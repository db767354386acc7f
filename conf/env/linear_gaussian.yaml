kind: linear_gaussian
