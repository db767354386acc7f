class: Uniform
