package dev.ephpm.kv.command;

import static org.assertj.core.api.Assertions.assertThat;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.code_intelligence.jazzer.mutation.annotation.NotNull;
import java.nio.charset.StandardCharsets;

/** The first line of an input is a pattern, and the rest a text. */
class GlobFuzzTest {
  @FuzzTest(maxDuration = "45s")
  void matches(byte @NotNull [] input) {
    String[] parts = new String(input, StandardCharsets.ISO_8859_1).split("\n", 2);
    String pattern = parts[0];
    String text = parts.length == 2 && !parts[1].isEmpty() ? parts[1] : "x";
    boolean matched = matches(pattern, text);

    if (matched) {
      assertThat(matches("*" + pattern, "prefix" + text)).isTrue();
    }
    assertThat(matches(text.replaceAll("[*?\\[\\\\]", "\\\\$0"), text)).isTrue();
    if (pattern.indexOf('[') < 0 && pattern.indexOf('\\') < 0) {
      assertThat(matched).isEqualTo(matchesByTable(pattern, text));
    }
  }

  /** Matches in the middle of a buffer, as commands do. */
  private static boolean matches(String pattern, String text) {
    byte[] padded = ("<" + text + ">").getBytes(StandardCharsets.ISO_8859_1);
    return new Glob(pattern.getBytes(StandardCharsets.ISO_8859_1))
        .matches(padded, 1, text.length());
  }

  /** Stars and question marks by dynamic programming, which shares nothing with backtracking. */
  private static boolean matchesByTable(String pattern, String text) {
    boolean[] reached = new boolean[text.length() + 1];
    reached[0] = true;
    for (int p = 0; p < pattern.length(); p++) {
      char c = pattern.charAt(p);
      boolean[] next = new boolean[reached.length];
      next[0] = c == '*' && reached[0];
      for (int i = 1; i < next.length; i++) {
        next[i] =
            c == '*'
                ? reached[i] || next[i - 1]
                : reached[i - 1] && (c == '?' || c == text.charAt(i - 1));
      }
      reached = next;
    }
    return reached[text.length()];
  }
}
