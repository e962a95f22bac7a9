apiVersion: v1
kind: Service
metadata:
  {{- include "ephpm-kv.metadata" . | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "ephpm-kv.selector" . | nindent 4 }}
  ports:
    - name: resp
      port: {{ .Values.ports.resp }}
      targetPort: resp
