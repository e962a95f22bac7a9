package dev.ephpm.kv.cluster.membership;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.scalecube.cluster.transport.api.Message;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectOutputStream;
import java.io.UncheckedIOException;
import java.net.ProtocolException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class SwimCodecTest {
  private static final String MEMBER =
      "02" + text("a") + "0000000000000007" + "047f000001" + "1f0a";
  private static final String RECORD = "08" + MEMBER + "03" + text("SUSPECT") + "00000002";
  private static final String PING =
      message("sc/fdetector/pingAck", "06" + MEMBER + MEMBER + "00" + "04" + text("DEST_OK"));
  private static final String SYNC = message("sc/membership/sync", "0700000001" + RECORD);
  private static final String RUMOUR =
      "0a" + text("a/7") + message("sc/membership/gossip", RECORD) + "0000000000000003";
  private static final String GOSSIP =
      message("sc/gossip/req", "0900000001" + RUMOUR + text("a/7"));

  private static String text(String ascii) {
    StringBuilder hex = new StringBuilder("%04x".formatted(ascii.length()));
    ascii.chars().forEach(c -> hex.append("%02x".formatted(c)));
    return hex.toString();
  }

  private static String message(String qualifier, String data) {
    return "0500000001" + text("q") + "01" + text(qualifier) + data;
  }

  private static Message decode(String hex) throws ProtocolException {
    return SwimCodec.decode(HexFormat.of().parseHex(hex));
  }

  private static void assertRefused(String hex, String reason) {
    assertThatThrownBy(() -> decode(hex))
        .isInstanceOf(ProtocolException.class)
        .hasMessageContaining(reason);
  }

  /** Fails if a new ScaleCube lays its fields out differently, which released nodes cannot read. */
  @Test
  void theWireFormatIsTheSameInEveryRelease() throws ProtocolException {
    for (String hex : List.of(PING, SYNC, GOSSIP)) {
      assertThat(HexFormat.of().formatHex(SwimCodec.encode(decode(hex)))).isEqualTo(hex);
    }
    assertThat(decode(SYNC).toString()).contains("a/7@127.0.0.1:7946, s: SUSPECT, inc: 2");
  }

  @Test
  void refusesJavaSerialization() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
      out.writeObject(decode(PING));
    }
    assertRefused(HexFormat.of().formatHex(bytes.toByteArray()), "unknown tag");
  }

  @Test
  void writesNothingOutsideItsList() {
    assertThatThrownBy(() -> SwimCodec.encode(Message.fromData(new ArrayList<>())))
        .isInstanceOf(UncheckedIOException.class);
  }

  @Test
  void refusesWhatScaleCubeWouldTripOver() {
    assertRefused(message("sc/fdetector/ping", RECORD), "does not fit");
    assertRefused(message("sc/fdetector/ping", "00"), "does not fit");
    assertRefused(message("other", "00"), "does not fit");
    assertRefused(message("sc/fdetector/ping", "0600000000"), "missing");
    assertRefused(message("sc/membership/sync", "077fffffff"), "count");
    assertRefused(message("sc/membership/sync", "0700000001" + MEMBER), "malformed");
    assertRefused("0500000000".repeat(10_000), "nested");
    assertRefused(PING + "00", "follow");
  }

  @Test
  void damagedBytesFailOnlyAsAProtocolError() {
    Random random = new Random(1);
    int refused = 0;
    for (int i = 0; i < 6000; i++) {
      byte[] bytes = HexFormat.of().parseHex(List.of(PING, SYNC, GOSSIP).get(i % 3));
      bytes[random.nextInt(bytes.length)] = (byte) random.nextInt(i % 2 == 0 ? 11 : 256);
      int length = i % 5 == 0 ? random.nextInt(bytes.length) : bytes.length;
      try {
        assertThat(SwimCodec.encode(SwimCodec.decode(Arrays.copyOf(bytes, length)))).isNotEmpty();
      } catch (ProtocolException e) {
        refused++;
      }
    }
    assertThat(refused).isBetween(3000, 5900);
  }
}
