class: Scaled
gamma: 2.0
