{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "ephpm-kv.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "ephpm-kv.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        - port: cluster
      from:
        - podSelector:
            matchLabels:
              {{- include "ephpm-kv.selector" . | nindent 14 }}
    {{- /* A rule with an empty "from" would admit everyone, so an empty list gets no rule. */}}
    {{- with .Values.networkPolicy.clients }}
    - ports:
        - port: resp
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- with .Values.networkPolicy.monitoring }}
    - ports:
        - port: http
      from:
        {{- toYaml . | nindent 8 }}
    {{- end }}
{{- end }}
