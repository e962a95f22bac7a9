apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ephpm-kv.metadata" . | nindent 2 }}
data:
  ephpm-kv.toml: |
    {{- include "ephpm-kv.config" . | trim | nindent 4 }}
