class: EpsilonThompson
# null is 1/K, for K arms.
epsilon: null
