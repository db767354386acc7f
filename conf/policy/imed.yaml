class: IMED
