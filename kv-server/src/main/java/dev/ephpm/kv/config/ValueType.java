package dev.ephpm.kv.config;

import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** How the values of one kind are read, written and described. */
final class ValueType<T> {
  private final String allowed;
  private final Function<Object, @Nullable T> parser;
  private final Function<T, String> formatter;

  ValueType(String allowed, Function<Object, @Nullable T> parser, Function<T, String> formatter) {
    this.allowed = allowed;
    this.parser = parser;
    this.formatter = formatter;
  }

  /** Completes the sentence "expected ...". */
  String allowed() {
    return allowed;
  }

  /**
   * Reads a value, or returns null if it is not allowed.
   *
   * @param raw a string from the environment or a flag, or any TOML value, arrays as {@link List}
   */
  @Nullable T parse(Object raw) {
    return parser.apply(raw);
  }

  String format(T value) {
    return formatter.apply(value);
  }
}
