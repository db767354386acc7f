class: Learned
path: null
