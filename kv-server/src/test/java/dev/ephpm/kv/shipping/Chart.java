package dev.ephpm.kv.shipping;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.marcnuri.helm.Helm;
import com.marcnuri.helm.TemplateCommand;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.yaml.snakeyaml.Yaml;

/** The chart, rendered as the release "kv" in the namespace "shop". */
final class Chart {
  static final Path DIRECTORY = Path.of("../helm").toAbsolutePath().normalize();
  static final String NAME = "kv-ephpm-kv";

  private final Map<String, Node> resources = new HashMap<>();

  /** A part of a YAML document. */
  record Node(Object value) {
    /** Follows map keys and list indexes, written with "/" between them. */
    Node at(String path) {
      Object found = value;
      for (String step : path.split("/", -1)) {
        found =
            found instanceof List<?> list
                ? list.get(Integer.parseInt(step))
                : ((Map<?, ?>) found).get(step);
      }
      return new Node(found);
    }

    String text(String path) {
      return String.valueOf(at(path).value());
    }

    List<Node> list(String path) {
      return ((List<?>) at(path).value()).stream().map(Node::new).toList();
    }

    /** The element of a list that has this name. */
    Node named(String path, String name) {
      return list(path).stream()
          .filter(item -> item.text("name").equals(name))
          .findFirst()
          .orElseThrow();
    }

    Map<Object, Object> map(String path) {
      return new HashMap<>((Map<?, ?>) at(path).value());
    }
  }

  Chart(Path scratch, String values) throws IOException {
    Path file = Files.writeString(Files.createTempFile(scratch, "values", ".yaml"), values);
    TemplateCommand template = new Helm(DIRECTORY).template().withName("kv").withNamespace("shop");
    for (Object document : new Yaml().loadAll(template.withValuesFile(file).call())) {
      Node resource = new Node(document);
      resources.put(resource.text("kind") + "/" + resource.text("metadata/name"), resource);
    }
  }

  /** Each as "Kind/name". */
  List<String> names() {
    return List.copyOf(resources.keySet());
  }

  Node resource(String kind) {
    return resources.get(kind + "/" + NAME);
  }

  Node headlessService() {
    return resources.get("Service/" + NAME + "-headless");
  }

  Node pod() {
    return resource("StatefulSet").at("spec/template");
  }

  Node container() {
    return pod().at("spec/containers/0");
  }

  String secret(String key) {
    return new String(Base64.getDecoder().decode(resource("Secret").text("data/" + key)), UTF_8);
  }

  /**
   * Does the kubelet's work for one pod: writes its volumes under {@code root}, and returns its
   * environment. Paths gain that root, and "every interface" becomes the pod's own address.
   */
  Map<String, String> mount(Path root, String podName, String podAddress) throws IOException {
    for (Node mount : container().list("volumeMounts")) {
      Path directory = Files.createDirectories(Path.of(root + mount.text("mountPath")));
      Node volume =
          pod().list("spec/volumes").stream()
              .filter(each -> each.text("name").equals(mount.text("name")))
              .findFirst()
              .orElse(new Node(Map.of()));
      if (volume.at("configMap").value() != null) {
        Node configMap = resources.get("ConfigMap/" + volume.text("configMap/name"));
        for (var file : configMap.map("data").entrySet()) {
          String text =
              file.getValue().toString().replaceAll("= \"(/etc|/data|/tmp)", "= \"" + root + "$1");
          Files.writeString(
              directory.resolve(file.getKey().toString()), text.replace("0.0.0.0", podAddress));
        }
      } else if (volume.at("secret").value() != null
          && volume.text("secret/secretName").equals(NAME)) {
        for (Object key : resource("Secret").map("data").keySet()) {
          Files.writeString(directory.resolve(key.toString()), secret(key.toString()));
        }
      }
    }
    Map<String, String> fields = Map.of("metadata.name", podName, "status.podIP", podAddress);
    Map<String, String> environment = new HashMap<>();
    for (Node variable : container().list("env")) {
      String value;
      if (variable.at("value").value() instanceof String literal) {
        value = literal.startsWith("/") ? root + literal : literal;
      } else if (variable.at("valueFrom/fieldRef").value() != null) {
        value = fields.get(variable.text("valueFrom/fieldRef/fieldPath"));
      } else {
        value = secret(variable.text("valueFrom/secretKeyRef/key"));
      }
      environment.put(variable.text("name"), value);
    }
    return environment;
  }
}
