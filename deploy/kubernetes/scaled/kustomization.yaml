apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, pack.yaml, dask.yaml]
patches:
  - path: serve-patch.yaml
