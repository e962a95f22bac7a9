package dev.ephpm.kv.shipping;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** Just enough of an API server for Helm to install the chart, with one Secret left from before. */
final class StubKubernetes implements AutoCloseable {
  private static final String SECRETS = "/api/v1/namespaces/shop/secrets";

  private final Map<String, String> documents = new HashMap<>();
  private final HttpServer server;
  private final Path kubeConfig;
  private volatile String secretPatch = "";

  StubKubernetes(Path scratch, String secretData) throws IOException {
    documents.put("/version", "{'major': '1', 'minor': '30', 'gitVersion': 'v1.30.0'}");
    documents.put("/api", "{'kind': 'APIVersions', 'versions': ['v1']}");
    documents.put(
        "/apis",
        "{'kind': 'APIGroupList', 'groups': [" + group("apps") + "," + group("policy") + "]}");
    documents.put("/api/v1", kinds("v1", "Secret", "ConfigMap", "Service"));
    documents.put("/apis/apps/v1", kinds("apps/v1", "StatefulSet"));
    documents.put("/apis/policy/v1", kinds("policy/v1", "PodDisruptionBudget"));
    documents.put(SECRETS, "{'kind': 'SecretList', 'apiVersion': 'v1', 'items': []}");
    documents.put(
        SECRETS + "/" + Chart.NAME,
        """
        {'kind': 'Secret', 'apiVersion': 'v1', 'data': %s, 'metadata': {
          'name': '%s', 'namespace': 'shop', 'labels': {'app.kubernetes.io/managed-by': 'Helm'},
          'annotations': {'meta.helm.sh/release-name': 'kv', 'meta.helm.sh/release-namespace': 'shop'}}}
        """
            .formatted(secretData, Chart.NAME));

    server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    server.createContext("/", this::answer);
    server.start();
    kubeConfig =
        Files.writeString(
            scratch.resolve("kubeconfig"),
            """
            clusters: [{name: stub, cluster: {server: "http://127.0.0.1:%d"}}]
            contexts: [{name: stub, context: {cluster: stub}}]
            current-context: stub
            """
                .formatted(server.getAddress().getPort()));
  }

  Path kubeConfig() {
    return kubeConfig;
  }

  /** What Helm changed in the Secret. */
  String secretPatch() {
    return secretPatch;
  }

  private void answer(HttpExchange exchange) throws IOException {
    String document = documents.get(exchange.getRequestURI().getPath());
    byte[] body = exchange.getRequestBody().readAllBytes();
    String type = "application/json";
    int status = 200;
    switch (exchange.getRequestMethod()) {
      case "POST", "PUT" -> type = exchange.getRequestHeaders().getFirst("Content-Type");
      default -> {
        if (exchange.getRequestMethod().equals("PATCH")) {
          secretPatch = new String(body, UTF_8);
        }
        if (document == null) {
          status = 404;
          document =
              "{'kind': 'Status', 'apiVersion': 'v1', 'status': 'Failure', 'reason': 'NotFound', 'code': 404}";
        }
        body = document.replace('\'', '"').getBytes(UTF_8);
      }
    }
    exchange.getResponseHeaders().set("Content-Type", type);
    exchange.sendResponseHeaders(status, body.length);
    exchange.getResponseBody().write(body);
    exchange.close();
  }

  private static String group(String name) {
    return "{'name': '%s', 'versions': [{'groupVersion': '%s/v1', 'version': 'v1'}]}"
        .formatted(name, name);
  }

  private static String kinds(String groupVersion, String... kinds) {
    String resources =
        Arrays.stream(kinds)
            .map(
                kind ->
                    "{'kind': '%s', 'name': '%ss', 'namespaced': true}"
                        .formatted(kind, kind.toLowerCase(Locale.ROOT)))
            .collect(joining(","));
    return "{'kind': 'APIResourceList', 'groupVersion': '%s', 'resources': [%s]}"
        .formatted(groupVersion, resources);
  }

  @Override
  public void close() {
    server.stop(0);
  }
}
