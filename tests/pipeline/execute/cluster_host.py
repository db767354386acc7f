"""A three-node Ray cluster. Each line of input is an order, and each line of output an answer."""

import json
import sys

from ray.cluster_utils import Cluster

NODE = {"num_cpus": 1, "num_gpus": 0, "object_store_memory": 100 * 2**20}


def set_version(version):
    from ray.experimental import internal_kv

    client = cluster.head_node.get_gcs_client()
    internal_kv._initialize_internal_kv(client)
    metadata = json.loads(client.internal_kv_get(b"CLUSTER_METADATA", b"cluster"))
    changed = json.dumps(metadata | {"ray_version": version}).encode()
    client.internal_kv_put(b"CLUSTER_METADATA", changed, True, b"cluster")
    return metadata["ray_version"]


cluster = Cluster(initialize_head=True, head_node_args=NODE | {"include_dashboard": False})
workers = [cluster.add_node(**NODE) for _ in range(2)]
orders = {
    "address": lambda: cluster.address,
    "nodes": lambda: [node.node_id for node in cluster.list_all_nodes()],
    "add": lambda: cluster.add_node(**NODE).node_id,
    "kill": lambda: cluster.remove_node(workers.pop(), allow_graceful=False),
    "version": set_version,
}
for line in sys.stdin:
    order, *arguments = line.split()
    print("answer", json.dumps(orders[order](*arguments)), flush=True)
cluster.shutdown()
