{{- if not .Values.auth.existingSecret }}
{{- $installed := dict }}
{{- /* Helm knows of kinds only from a real cluster. A mere rendering must not go looking for one. */}}
{{- if or .Release.IsUpgrade (.Capabilities.APIVersions.Has "v1/Secret") }}
{{- $installed = (lookup "v1" "Secret" .Release.Namespace (include "ephpm-kv.name" .)).data | default dict }}
{{- end }}
apiVersion: v1
kind: Secret
metadata:
  {{- include "ephpm-kv.metadata" . | nindent 2 }}
  annotations:
    # The volumes outlive an uninstall, and so must the passwords that applications hold.
    helm.sh/resource-policy: keep
type: Opaque
data:
  {{- range list "password" "cluster-secret" "tenant-secret" }}
  {{ . }}: {{ get $installed . | default (randAlphaNum 40 | b64enc) | quote }}
  {{- end }}
{{- end }}
