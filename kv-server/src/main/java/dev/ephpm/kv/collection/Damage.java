package dev.ephpm.kv.collection;

import dev.ephpm.kv.store.MalformedChangeException;

/** Reports a packed collection or an edit that is not in its format. */
final class Damage {
  private Damage() {}

  static MalformedChangeException because(String cause) {
    return new MalformedChangeException("damaged collection data: " + cause);
  }
}
