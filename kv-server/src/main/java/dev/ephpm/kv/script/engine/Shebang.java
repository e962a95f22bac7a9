package dev.ephpm.kv.script.engine;

import java.util.Set;
import java.util.StringTokenizer;

/**
 * What a script declares in a first line such as {@code #!lua flags=no-writes}.
 *
 * @param present whether there is such a line; without one, each command is judged as it comes
 */
public record Shebang(boolean present, boolean noWrites, boolean allowOom) {
  /** The flags about replicas and Redis Cluster's slots, neither of which exists here. */
  private static final Set<String> WITHOUT_EFFECT =
      Set.of("allow-stale", "no-cluster", "allow-cross-slot-keys");

  private static final String FLAGS = "flags=";

  static Shebang of(String body) {
    if (!body.startsWith("#!")) {
      return new Shebang(false, false, false);
    }
    int end = body.indexOf('\n');
    if (end < 0) {
      throw new ScriptException("ERR Invalid script shebang");
    }
    StringTokenizer words = new StringTokenizer(body.substring(0, end));
    String engine = words.nextToken();
    if (!engine.equals("#!lua")) {
      throw new ScriptException("ERR Unexpected engine in script shebang: " + engine);
    }
    boolean noWrites = false;
    boolean allowOom = false;
    while (words.hasMoreTokens()) {
      String option = words.nextToken();
      if (!option.startsWith(FLAGS)) {
        throw new ScriptException("ERR Unknown lua shebang option: " + option);
      }
      String list = option.substring(FLAGS.length());
      for (String flag : list.isEmpty() ? new String[0] : list.split(",", -1)) {
        if (flag.equals("no-writes")) {
          noWrites = true;
        } else if (flag.equals("allow-oom")) {
          allowOom = true;
        } else if (!WITHOUT_EFFECT.contains(flag)) {
          throw new ScriptException("ERR Unexpected flag in script shebang: " + flag);
        }
      }
    }
    return new Shebang(true, noWrites, allowOom);
  }

  /** The Lua source of a body. The line break stays, so that line numbers do. */
  String strip(String body) {
    return present ? body.substring(body.indexOf('\n')) : body;
  }
}
