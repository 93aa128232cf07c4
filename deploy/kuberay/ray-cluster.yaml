# For KubeRay 1.6 or later. The image is that of deploy/Dockerfile: name it as your cluster knows it.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cochannel-runs
spec:
  accessModes: [ReadWriteOnce] # jobs run on the head, and only they write results
  resources:
    requests:
      storage: 5Gi
---
apiVersion: ray.io/v1
kind: RayCluster
metadata:
  name: cochannel
spec:
  rayVersion: "2.61.0"
  authOptions:
    mode: token # KubeRay keeps a random one in the secret "cochannel"
  enableInTreeAutoscaling: true
  autoscalerOptions:
    version: v2
    idleTimeoutSeconds: 60
  headGroupSpec:
    serviceType: ClusterIP
    rayStartParams:
      num-cpus: "0"
      disable-usage-stats: "true"
      resources: &no-tpus '"{\"TPU\": 0}"' # or Ray may ask Google's metadata server about them
    template:
      spec:
        restartPolicy: Never # the autoscaler takes a pod to be one Ray node
        securityContext: &user
          runAsNonRoot: true
          runAsUser: 1000
          fsGroup: 1000
        containers:
          - name: ray-head
            image: &image cochannel:0.2.0
            imagePullPolicy: IfNotPresent
            ports:
              - { name: gcs-server, containerPort: 6379 }
              - { name: dashboard, containerPort: 8265 }
              - { name: metrics, containerPort: 8080 }
              - { name: cochannel, containerPort: 9464 }
            resources:
              requests: { cpu: "2", memory: 4Gi }
              limits: { cpu: "2", memory: 4Gi }
            volumeMounts:
              - { name: runs, mountPath: /var/lib/cochannel/runs }
        volumes:
          - name: runs
            persistentVolumeClaim:
              claimName: cochannel-runs
  workerGroupSpecs:
    - groupName: workers
      replicas: 0
      minReplicas: 0
      maxReplicas: 16
      rayStartParams:
        disable-usage-stats: "true"
        resources: *no-tpus
      template:
        spec:
          restartPolicy: Never
          securityContext: *user
          containers:
            - name: ray-worker
              image: *image
              imagePullPolicy: IfNotPresent
              ports:
                - { name: metrics, containerPort: 8080 }
              resources:
                requests: { cpu: "2", memory: 4Gi }
                limits: { cpu: "2", memory: 4Gi }
