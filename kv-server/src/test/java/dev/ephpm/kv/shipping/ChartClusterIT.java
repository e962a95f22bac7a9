package dev.ephpm.kv.shipping;

import static dev.ephpm.kv.shipping.Chart.NAME;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.cli.Run;
import dev.ephpm.kv.shipping.Chart.Node;
import dev.ephpm.kv.testing.Program;
import dev.ephpm.kv.testing.ServerProcess;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * Real daemons in the place of the chart's pods. Each has a loopback address of its own, and a
 * hosts file stands for the headless Service: its name gains an address when a pod has started.
 */
class ChartClusterIT {
  @TempDir Path directory;

  private final List<Program> pods = new ArrayList<>();
  private final List<Map<String, String>> environments = new ArrayList<>();
  private Chart chart;
  private Path hosts;

  private void install(int replicas) throws IOException {
    Object[] ports = Stream.generate(ServerProcess::freePort).distinct().limit(3).toArray();
    chart =
        new Chart(
            directory,
            "replicas: "
                + replicas
                + "\nports: {resp: %d, http: %d, cluster: %d}".formatted(ports));
    // The kubelet, too, makes a pod's own name resolve.
    String ownName = InetAddress.getLocalHost().getHostName();
    hosts = Files.writeString(directory.resolve("hosts"), "127.0.0.1 localhost " + ownName + "\n");
  }

  @AfterEach
  void stopPods() {
    pods.forEach(Program::close);
  }

  private static String address(int pod) {
    return "127.0.0." + (11 + pod);
  }

  private void startPod() throws IOException {
    int pod = pods.size();
    Path root = directory.resolve("pod" + pod);
    Map<String, String> environment = chart.mount(root, NAME + "-" + pod, address(pod));
    environment.put(
        "EPHPM_KV_JAVA_OPTS", "-Djdk.net.hosts.file=" + hosts + " -XX:TieredStopAtLevel=1");
    List<Object> command = new ArrayList<>(List.of(Program.LAUNCHER));
    chart.container().list("args").forEach(argument -> command.add(argument.value()));
    environments.add(environment);
    pods.add(new Program(root, environment, command.toArray()));
  }

  /** As in Kubernetes, the name lags behind the pod. */
  private void publish(int pod) throws IOException {
    awaitProbe(pod, "startupProbe");
    String service = chart.headlessService().text("metadata/name") + ".shop.svc.cluster.local";
    Files.writeString(hosts, address(pod) + " " + service + "\n", StandardOpenOption.APPEND);
  }

  private int port(String name) {
    return Integer.parseInt(chart.container().named("ports", name).text("containerPort"));
  }

  private int probe(int pod, String probe) throws IOException {
    Node get = chart.container().at(probe + "/httpGet");
    return Program.httpStatus(address(pod), port(get.text("port")), get.text("path"));
  }

  private void awaitProbe(int pod, String probe) throws IOException {
    pods.get(pod).awaitThat(() -> probe(pod, probe) == 200);
  }

  private Run ask(int pod, String line) {
    Map<String, String> login =
        Map.of(
            "EPHPM_REDIS_HOST",
            address(pod),
            "EPHPM_REDIS_PORT",
            "" + port("resp"),
            "EPHPM_REDIS_PASSWORD",
            chart.secret("password"));
    return Run.with(login, new byte[0], (Object[]) line.split(" "));
  }

  /** What the chart's notes run with {@code kubectl exec}. */
  private String clusterStatusIn(int pod) {
    return Run.with(environments.get(pod), new byte[0], "cluster", "status").out();
  }

  @Test
  void threePodsFormAClusterFromColdAndPassTheirProbes() throws Exception {
    install(3);
    startPod();
    publish(0);
    assertThat(probe(0, "livenessProbe")).isEqualTo(200);
    assertThat(probe(0, "readinessProbe")).as("one of three").isEqualTo(503);

    startPod();
    startPod();
    publish(1);
    publish(2);
    for (int pod = 0; pod < 3; pod++) {
      awaitProbe(pod, "readinessProbe");
      int asked = pod;
      pods.get(pod)
          .awaitThat(
              () ->
                  clusterStatusIn(asked).lines().filter(line -> line.startsWith(NAME + "-")).count()
                      == 3);
    }

    assertThat(ask(0, "kv set session one")).isEqualTo(Run.printing("OK"));
    assertThat(ask(2, "kv get session")).isEqualTo(Run.printing("one"));
    assertThat(clusterStatusIn(1))
        .containsPattern("\n" + NAME + "-2 +" + address(2) + ":" + port("cluster"));
  }

  @Test
  void onePodServesAlone() throws Exception {
    install(1);
    startPod();
    publish(0);
    awaitProbe(0, "readinessProbe");

    assertThat(ask(0, "kv incr visits")).isEqualTo(Run.printing("1"));
  }
}
