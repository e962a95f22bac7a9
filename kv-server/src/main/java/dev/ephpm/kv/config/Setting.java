package dev.ephpm.kv.config;

import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One configuration key. Every instance is a constant of {@link Settings}. */
public final class Setting<T> {
  static final String ENVIRONMENT_PREFIX = "EPHPM_";

  private final String name;
  private final ValueType<T> type;
  private final @Nullable T defaultValue;
  private final String doc;
  private final boolean secret;

  Setting(String name, ValueType<T> type, @Nullable T defaultValue, String doc, boolean secret) {
    this.name = name;
    this.type = type;
    this.defaultValue = defaultValue;
    this.doc = doc;
    this.secret = secret;
  }

  /** The dotted name, such as {@code kv.memory_limit}. */
  public String name() {
    return name;
  }

  /** The variable that sets it, such as {@code EPHPM_KV__MEMORY_LIMIT}. */
  public String environmentName() {
    return environmentName(name);
  }

  static String environmentName(String dottedName) {
    return ENVIRONMENT_PREFIX + dottedName.replace(".", "__").toUpperCase(Locale.ROOT);
  }

  public Optional<T> defaultValue() {
    return Optional.ofNullable(defaultValue);
  }

  /** What the key does, in one line. */
  public String doc() {
    return doc;
  }

  /** Whether the value must stay out of logs, messages and replies. */
  public boolean isSecret() {
    return secret;
  }

  /** The value as it is written in TOML; a secret is masked. */
  public String format(T value) {
    return secret ? "\"********\"" : type.format(value);
  }

  /** The key that names a file holding this secret. */
  String fileKey() {
    return name + "_file";
  }

  ValueType<T> type() {
    return type;
  }

  @Override
  public String toString() {
    return name;
  }
}
