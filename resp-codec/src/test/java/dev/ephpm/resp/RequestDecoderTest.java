package dev.ephpm.resp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.buffer.Unpooled;
import io.netty.channel.embedded.EmbeddedChannel;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RequestDecoderTest {
  private static final String STREAM =
      "*3\r\n$3\r\nSET\r\n$0\r\n\r\n$4\r\n\r\n\0\377\r\n*0\r\n\r\nget \"a b\\x41\\n\" 'it\\'s'\n*1\r\n$4\r\nPING\r\n";
  private static final List<List<String>> REQUESTS =
      List.of(List.of("SET", "", "\r\n\0\377"), List.of("get", "a bA\n", "it's"), List.of("PING"));

  @Test
  void requestsSurviveBeingSplitAtAnyTwoBytes() {
    for (int first = 0; first <= STREAM.length(); first++) {
      for (int second = first; second <= STREAM.length(); second++) {
        assertThat(
                decode(
                    STREAM.substring(0, first),
                    STREAM.substring(first, second),
                    STREAM.substring(second)))
            .isEqualTo(REQUESTS);
      }
    }
    assertThat(decode(STREAM.split("", -1))).isEqualTo(REQUESTS);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "*x~|invalid multibulk length",
        "*99999999999~|invalid multibulk length",
        "*500~|invalid multibulk length: the request exceeds 1000 bytes, the decoder's limit",
        "*1~+a~|expected '$', got '+'",
        "*1~$-1~|invalid bulk length",
        "*1~$01~|invalid bulk length",
        "*1~$1111111111111111111|invalid bulk length",
        "*1~$1000~|invalid bulk length: the request exceeds 1000 bytes, the decoder's limit",
        "*1~$1~ab~|a bulk string is longer than its stated length",
        "get \"a~|unbalanced quotes in request",
        "get 'a'b~|unbalanced quotes in request",
        "GET /index.html HTTP/1.1~|this port speaks RESP, not HTTP"
      })
  void malformedFrameIsNamed(String frame, String reason) {
    assertThatThrownBy(() -> decode(frame.replace("~", "\r\n")))
        .hasRootCauseMessage("Protocol error: " + reason);
  }

  @Test
  void lineWithoutEndIsRefused() {
    assertThatThrownBy(() -> decode("a".repeat(600), "a".repeat(600)))
        .hasRootCauseMessage("Protocol error: too big inline request");
  }

  private static List<List<String>> decode(String... pieces) {
    EmbeddedChannel channel = new EmbeddedChannel(new RequestDecoder(1000));
    for (String piece : pieces) {
      channel.writeInbound(Unpooled.copiedBuffer(piece, ISO_8859_1));
    }
    return channel.inboundMessages().stream()
        .map(Request.class::cast)
        .map(request -> IntStream.range(0, request.count()).mapToObj(request::text).toList())
        .toList();
  }
}
