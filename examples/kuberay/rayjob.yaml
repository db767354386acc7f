# The paper on a Ray cluster that grows from no workers to 16, and is deleted afterwards.
# Put your image in place of REGISTRY/tsvha, make a volume claim named tsvha that the image's
# user can write, and then: kubectl apply -f rayjob.yaml
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: tsvha-paper
spec:
  # The store is on the volume, so the same job, applied anew, resumes.
  entrypoint: >-
    tsvha experiment=paper executor.address=auto
    store=/data/tsvha-store output=/data/paper data_dir=/data/data-sets
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    enableInTreeAutoscaling: true
    headGroupSpec:
      # The head's CPUs are left to the driver.
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          containers:
            - name: head
              image: REGISTRY/tsvha
              resources:
                limits: {cpu: 4, memory: 8Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: tsvha}
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: REGISTRY/tsvha
                resources:
                  limits: {cpu: 8, memory: 8Gi}
