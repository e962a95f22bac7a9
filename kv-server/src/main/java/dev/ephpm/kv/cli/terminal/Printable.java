package dev.ephpm.kv.cli.terminal;

/** Makes text from anywhere safe to show: it cannot start a line or command a terminal. */
public final class Printable {
  private Printable() {}

  /** The text with every control and direction-changing character escaped. */
  public static String of(String text) {
    StringBuilder safe = new StringBuilder(text.length());
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      switch (c) {
        case '\n' -> safe.append("\\n");
        case '\r' -> safe.append("\\r");
        case '\t' -> safe.append("\\t");
        default -> safe.append(isInvisible(c) ? String.format("\\u%04x", (int) c) : c);
      }
    }
    return safe.toString();
  }

  private static boolean isInvisible(char c) {
    int type = Character.getType(c);
    return type == Character.CONTROL
        || type == Character.FORMAT
        || type == Character.LINE_SEPARATOR
        || type == Character.PARAGRAPH_SEPARATOR;
  }
}
