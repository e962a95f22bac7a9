package dev.ephpm.kv.collection;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ephpm.kv.store.KeyHash;
import java.util.Random;

/** Test members: Latin-1 strings, whose order is that of their bytes. */
final class Members {
  private static final String[] AWKWARD = {
    "",
    "0",
    "-0",
    "00",
    "-",
    "+1",
    "1 ",
    "111",
    "112",
    "127",
    "128",
    "-128",
    "-129",
    "32768",
    "9223372036854775807",
    "9223372036854775808",
    "-9223372036854775807",
    "-9223372036854775808",
    "9999999999999999999",
    "18446744073709551617",
    "\0",
    "\u00ff",
    "1\u00ff",
    "10",
    "9",
    "-10",
    "-9"
  };
  private static final int[] LENGTHS = {
    40, 47, 63, 64, 65, 127, 128, 255, 256, 509, 513, 2100, 65535, 65536
  };

  /** The kinds of content that take different paths through the forms. */
  enum Mix {
    INTEGERS,
    SHORT,
    ANY
  }

  private Members() {}

  /** One of about {@code universe} members. */
  static String draw(Random random, Mix mix, int universe) {
    int id = random.nextInt(universe);
    if (mix == Mix.INTEGERS) {
      return Long.toString((id - universe / 2L) << (id % 64 == 0 ? id % 41 : 0));
    }
    if (id < AWKWARD.length) {
      return AWKWARD[id];
    }
    if (id % 3 == 0) {
      return Integer.toString(id * (id % 2 == 0 ? 7 : -1));
    }
    String name = "m" + id;
    if (mix == Mix.SHORT || id % 7 != 0) {
      return name;
    }
    int length = LENGTHS[id / 7 % (id % 50 == 0 ? LENGTHS.length : LENGTHS.length - 2)];
    return "x".repeat(length - name.length()) + name;
  }

  static KeyHash hasher(long seed) {
    return new KeyHash(new Random(seed));
  }

  static byte[] bytes(String text) {
    return text.getBytes(ISO_8859_1);
  }

  static String text(Slice slice) {
    return new String(slice.array(), slice.offset(), slice.length(), ISO_8859_1);
  }
}
