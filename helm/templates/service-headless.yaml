apiVersion: v1
kind: Service
metadata:
  name: {{ include "ephpm-kv.name" . }}-headless
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "ephpm-kv.labels" . | nindent 4 }}
    app.kubernetes.io/component: members
spec:
  clusterIP: None
  # No pod is ready before it has found the others.
  publishNotReadyAddresses: true
  selector:
    {{- include "ephpm-kv.selector" . | nindent 4 }}
  ports:
    - name: cluster
      port: {{ .Values.ports.cluster }}
      targetPort: cluster
    - name: http
      port: {{ .Values.ports.http }}
      targetPort: http
