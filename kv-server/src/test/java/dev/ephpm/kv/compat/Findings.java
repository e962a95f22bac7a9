package dev.ephpm.kv.compat;

import dev.ephpm.resp.RespValue;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** What a comparison has found so far. */
public final class Findings {
  private static final int EXCERPT = 170;

  private final Map<String, String> firstDifferences = new LinkedHashMap<>();
  private final Set<String> exercised = new TreeSet<>();

  /** The first difference of each command. */
  public List<String> differences() {
    return List.copyOf(firstDifferences.values());
  }

  /** The commands, also as {@code parent|sub}, that Redis has answered without an error. */
  public Set<String> exercised() {
    return exercised;
  }

  void answered(List<String> command, RespValue reply) {
    if (!reply.isError() && !reply.text().equals("QUEUED")) {
      String name = Generator.lower(command.get(0));
      exercised.add(name);
      if (command.size() > 1 && command.get(1).matches("[A-Z]+")) {
        exercised.add(name + "|" + Generator.lower(command.get(1)));
      }
    }
  }

  void differ(String where, List<String> command, Object ours, Object theirs) {
    String a = printable(ours);
    String b = printable(theirs);
    int common = 0;
    while (common < Math.min(a.length(), b.length()) && a.charAt(common) == b.charAt(common)) {
      common++;
    }
    int from = Math.max(0, common - EXCERPT / 2);
    firstDifferences.putIfAbsent(
        Generator.lower(command.get(0)),
        "%n%s: %s%n   ours: %s%n  redis: %s"
            .formatted(where, excerpt(printable(command), 0), excerpt(a, from), excerpt(b, from)));
  }

  private static String printable(Object value) {
    return value
        .toString()
        .chars()
        .mapToObj(c -> c >= ' ' && c <= '~' ? Character.toString(c) : "\\x%02x".formatted(c))
        .collect(Collectors.joining());
  }

  private static String excerpt(String text, int from) {
    int to = Math.min(text.length(), from + EXCERPT);
    return (from > 0 ? "..." : "") + text.substring(from, to) + (to < text.length() ? "..." : "");
  }
}
