# A capacity study on the cluster of ray-cluster.yaml. Its run folder stays on that cluster's volume.
# A RayJob that has ended never runs again, so each `kubectl create` makes one with a new name.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  generateName: cochannel-capacity-
spec:
  clusterSelector:
    ray.io/cluster: cochannel
  entrypoint: >-
    cochannel capacity fh-mfsk --ber 1e-3 --over scheme.decoder=conventional,timor,joint
    --out /var/lib/cochannel/runs/capacity
    --metrics-host 0.0.0.0 --metrics-port 9464 --metrics-wait 30
  submitterPodTemplate:
    metadata:
      labels:
        app.kubernetes.io/name: cochannel-job
    spec:
      restartPolicy: Never
      containers:
        - name: ray-job-submitter
          image: cochannel:0.2.0
          imagePullPolicy: IfNotPresent
          ports:
            - { name: cochannel, containerPort: 9464 } # pod-monitor.yaml sends its scrapes to the head
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
