package dev.ephpm.kv.config;

/**
 * A key and its value as one source gave them, before either is checked.
 *
 * @param origin where to look for it, in words fit for an error message
 */
record Assignment(String key, Object value, String origin) {
  /** Leaves the value out, since it may be a secret. */
  @Override
  public String toString() {
    return key + " (" + origin + ")";
  }
}
