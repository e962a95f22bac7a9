package dev.ephpm.kv.store;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** Which keys make way when memory is full. */
public enum EvictionPolicy {
  NOEVICTION,
  ALLKEYS_LRU,
  VOLATILE_LRU,
  ALLKEYS_RANDOM;

  public static Optional<EvictionPolicy> named(String label) {
    return Arrays.stream(values()).filter(p -> p.label().equalsIgnoreCase(label)).findFirst();
  }

  /** The name in the configuration, such as {@code allkeys-lru}. */
  public String label() {
    return name().toLowerCase(Locale.ROOT).replace('_', '-');
  }
}
