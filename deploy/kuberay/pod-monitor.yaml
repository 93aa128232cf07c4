# For the Prometheus Operator. Add whatever labels your Prometheus selects its PodMonitors by.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: cochannel-ray
spec:
  selector:
    matchLabels:
      ray.io/cluster: cochannel
  podMetricsEndpoints:
    - port: metrics
      interval: 5s
      authorization:
        credentials: { name: cochannel, key: auth_token }
---
# A run serves its metrics on the head, and only while it lasts. The target is tied to the pod that submits
# the job, which lasts as long, so that no target is down between jobs.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: cochannel-job
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: cochannel-job
  podMetricsEndpoints:
    - port: cochannel
      interval: 2s
      relabelings:
        - sourceLabels: [__meta_kubernetes_namespace]
          targetLabel: __address__
          replacement: cochannel-head-svc.$1.svc:9464
