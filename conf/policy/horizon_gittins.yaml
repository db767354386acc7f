class: HorizonGittins
