package dev.ephpm.kv.faults;

/** What a history is held to. Under each, nothing is applied twice and the nodes end up equal. */
enum Promise {
  /** No acknowledged write is lost, and every node reads it next. */
  SYNC,
  /** No acknowledged write is lost, but only its own connection need read it next. */
  ASYNC,
  /** Acknowledged writes may be lost: a crash in async mode, or a split whose sides both serve. */
  CONVERGENCE;

  boolean keepsWrites() {
    return this != CONVERGENCE;
  }
}
