kind: log
