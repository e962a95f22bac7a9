package dev.ephpm.kv.script.lua;

/** Compiled source. It is immutable, so any number of machines may run it at once. */
public final class Chunk {
  private static final int SHOWN_SOURCE = 43;
  private static final int SHOWN_NAME = 59;

  final Code main;
  private final String name;
  private final long footprint;

  Chunk(String name, Code main, long footprint) {
    this.name = name;
    this.main = main;
    this.footprint = footprint;
  }

  /** The name given to the compiler, such as {@code @user_script}. */
  String name() {
    return name;
  }

  /** Roughly the bytes that this takes on the heap. */
  public long footprint() {
    return footprint;
  }

  /** The {@code name:line: } that starts an error message. */
  static String position(String name, int line) {
    return label(name) + ":" + line + ": ";
  }

  private static String label(String name) {
    if (name.startsWith("@") || name.startsWith("=")) {
      return name.substring(1, Math.min(name.length(), 1 + SHOWN_NAME));
    }
    int end = 0;
    while (end < SHOWN_SOURCE && "\n\r\0".indexOf(Values.peek(name, end)) < 0) {
      end++;
    }
    return "[string \"" + name.substring(0, end) + (end < name.length() ? "..." : "") + "\"]";
  }
}
