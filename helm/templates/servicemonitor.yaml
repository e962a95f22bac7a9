{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "ephpm-kv.metadata" . | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      {{- include "ephpm-kv.selector" . | nindent 6 }}
      app.kubernetes.io/component: members
  endpoints:
    - port: http
      path: {{ get .Values.config "server.metrics.path" | default "/metrics" | quote }}
      interval: {{ .Values.serviceMonitor.interval }}
{{- end }}
