package dev.ephpm.resp;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.code_intelligence.jazzer.mutation.annotation.NotNull;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

class RequestParserFuzzTest {
  private static final int LIMIT = 200;

  @FuzzTest(maxDuration = "45s")
  void piecesParseLikeTheWhole(byte @NotNull [] input) {
    List<Object> whole = parse(input, Math.max(input.length, 1));
    assertThat(parse(input, 1)).isEqualTo(whole);
    assertThat(parse(input, 7)).isEqualTo(whole);
  }

  /** The requests in a stream that arrives so many bytes at a time, then its error, if any. */
  private static List<Object> parse(byte[] input, int piece) {
    RequestParser parser = new RequestParser(LIMIT, "the limit");
    Request request = new Request();
    List<Object> outcome = new ArrayList<>();
    int start = 0;
    try {
      for (int arrived = 0; arrived < input.length; ) {
        arrived = Math.min(arrived + piece, input.length);
        // A fresh buffer of the exact size shows any read beyond what has arrived.
        byte[] buffer = Arrays.copyOfRange(input, start, arrived);
        int at = 0;
        int end = parser.parse(buffer, at, buffer.length, request);
        while (end != RequestParser.INCOMPLETE) {
          assertThat(end).isGreaterThan(at);
          outcome.add(IntStream.range(0, request.count()).mapToObj(request::text).toList());
          at = end;
          end = parser.parse(buffer, at, buffer.length, request);
        }
        start += at;
        assertThat(arrived - start).as("bytes held for one request").isLessThan(LIMIT + 32);
      }
    } catch (ProtocolException e) {
      outcome.add(e.reply());
    }
    return outcome;
  }
}
