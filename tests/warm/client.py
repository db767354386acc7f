"""Have the server at the first argument run the others, as Python would. Exit as that did."""

import json
import os
import socket
import sys

with socket.socket(socket.AF_UNIX) as server:
    server.connect(sys.argv[1])
    socket.send_fds(server, [b" "], [0, 1, 2])
    order = {"arguments": sys.argv[2:], "folder": os.getcwd(), "variables": dict(os.environ)}
    server.sendall(json.dumps(order).encode() + b"\n")
    sys.exit(int(server.makefile().readline()))
