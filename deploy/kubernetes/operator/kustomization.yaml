# The service, scraped and watched through the Prometheus Operator. Name ../scaled to monitor that.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, service-monitor.yaml, rules.yaml]
