kind: bernoulli
