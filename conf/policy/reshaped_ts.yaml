class: ReshapedThompson
gamma: 2.0
