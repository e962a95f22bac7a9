package dev.ephpm.kv.cluster.membership;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ephpm.kv.cluster.link.Member;
import io.netty.util.NetUtil;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** From the options to a node's id and address. */
class NodeSetupTest {
  private final NetworkOptions.Builder options = NetworkOptions.builder("0.0.0.0").secret("hush");

  private static InetAddress ip(String literal) {
    return NetUtil.createInetAddressFromIpAddressString(literal);
  }

  private InetSocketAddress advertised(String boundIp) throws IOException {
    return AdvertisedAddress.choose(options.build(), new InetSocketAddress(ip(boundIp), 7000));
  }

  @Test
  void aGeneratedIdIsKeptAndAConfiguredOneWins(@TempDir Path root) throws IOException {
    Path data = root.resolve("new");
    String id = Identity.nodeId(null, data);
    assertThat(data.resolve("node-id")).hasContent(id);
    assertThat(Identity.nodeId("kv-0", data)).isEqualTo("kv-0");
    assertThat(Identity.nodeId(null, data)).isEqualTo(id);
    assertThat(Identity.nodeId(null, root.resolve("other"))).isNotEqualTo(id);
  }

  @Test
  void aDamagedIdFileIsAnErrorAndIsLeftAlone(@TempDir Path data) throws IOException {
    Path file = Files.writeString(data.resolve("node-id"), "two words");
    assertThatIOException()
        .isThrownBy(() -> Identity.nodeId(null, data))
        .withMessageContaining(file + " is damaged");
    assertThat(file).hasContent("two words");
  }

  @Test
  void advertisesTheConfiguredAddressElseTheBoundOne() throws IOException {
    assertThat(advertised("10.0.0.5")).isEqualTo(new InetSocketAddress(ip("10.0.0.5"), 7000));
    options.advertise("kv.test").resolver(name -> List.of(ip("10.0.0.9")));
    assertThat(advertised("10.0.0.5")).isEqualTo(new InetSocketAddress(ip("10.0.0.9"), 7000));
    options.advertise("[fd00::1]:8000");
    assertThat(advertised("0.0.0.0")).isEqualTo(new InetSocketAddress(ip("fd00::1"), 8000));
    options.advertise("0.0.0.0");
    assertThatIOException().isThrownBy(() -> advertised("0.0.0.0")).withMessageContaining("dial");
  }

  @Test
  void aWildcardBecomesAnAddressOfThisMachine() throws IOException {
    options.join(List.of("127.0.0.1:1"));
    InetAddress chosen = advertised("0.0.0.0").getAddress();
    assertThat(chosen.isAnyLocalAddress()).isFalse();
    assertThat(NetworkInterface.getByInetAddress(chosen)).isNotNull();
  }

  @Test
  void prefersTheFirstRoutableIpv4Address() {
    List<InetAddress> all =
        List.of(ip("fe80::1"), ip("169.254.0.1"), ip("fd00::1"), ip("10.0.0.5"), ip("172.17.0.1"));
    assertThat(AdvertisedAddress.best(all)).isEqualTo(ip("10.0.0.5"));
    assertThat(AdvertisedAddress.best(all.subList(0, 3))).isEqualTo(ip("fd00::1"));
    assertThat(AdvertisedAddress.best(all.subList(0, 2)).isLoopbackAddress()).isTrue();
  }

  @Test
  void oddIdsAndIpv6AddressesSurviveScaleCubesNames() {
    Member member = new Member("rack/1:a", -5, new InetSocketAddress(ip("fd00::1"), 7946));
    assertThat(SwimNames.fromSwim(SwimNames.toSwim(member))).isEqualTo(member);
    assertThat(HostPort.parse("x", "fd00::1")).isEqualTo(new HostPort("fd00::1", HostPort.NO_PORT));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "a:", "a:b", "a:70000", "a:0", "a b", "[::1", "[1]:2", "tcp://a"})
  void aBadSeedNamesItsSetting(String seed) {
    assertThatIllegalArgumentException()
        .isThrownBy(options.join(List.of(seed))::build)
        .withMessageStartingWith("cluster.join");
  }

  @Test
  void aBadNodeIdNamesItsSetting() {
    assertThatIllegalArgumentException()
        .isThrownBy(options.nodeId("a\nb")::build)
        .withMessageStartingWith("cluster.node_id");
  }

  @Test
  void theSecretIsRequiredAndNeverPrinted() {
    assertThat(options.build().toString()).doesNotContain("hush");
    assertThatIllegalArgumentException()
        .isThrownBy(options.secret(null)::build)
        .withMessageStartingWith("cluster.secret is required");
  }
}
