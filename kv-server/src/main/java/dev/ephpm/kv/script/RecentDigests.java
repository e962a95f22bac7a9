package dev.ephpm.kv.script;

import dev.ephpm.kv.script.engine.Script;
import dev.ephpm.resp.Request;
import java.util.Arrays;

/**
 * One thread's memory of the digests of short scripts. Laravel sends the text with every call, and
 * comparing it costs far less than hashing it again.
 */
final class RecentDigests {
  private static final int SLOTS = 64;
  private static final int LONGEST_TEXT = 2048;

  private final byte[][] texts = new byte[SLOTS][];
  private final String[] digests = new String[SLOTS];

  String sha1(Request request, int argument) {
    int from = request.offset(argument);
    int length = request.length(argument);
    if (length > LONGEST_TEXT) {
      return Script.sha1(request.text(argument));
    }
    int slot = length % SLOTS;
    byte[] known = texts[slot];
    if (known == null
        || !Arrays.equals(known, 0, known.length, request.buffer(), from, from + length)) {
      digests[slot] = Script.sha1(request.text(argument));
      texts[slot] = request.bytes(argument);
    }
    return digests[slot];
  }
}
