kind: edx
