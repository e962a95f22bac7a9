package dev.ephpm.kv.config;

/** A wrong setting or an unreadable configuration file. The message never holds a secret. */
public final class ConfigException extends StartupException {
  private static final long serialVersionUID = 1L;

  public ConfigException(String message) {
    super(message);
  }
}
