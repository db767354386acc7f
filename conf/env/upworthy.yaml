kind: upworthy
