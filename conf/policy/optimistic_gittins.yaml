class: OptimisticGittins
