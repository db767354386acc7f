class: ThompsonUCB
samples: 10
