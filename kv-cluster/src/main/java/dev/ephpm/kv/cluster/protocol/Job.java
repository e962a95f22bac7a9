package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.data.Operation;
import java.util.List;

/** An operation at the member that runs it, and who waits for the reply. */
record Job(long requester, long request, Operation operation) {
  /** Returns the keys whose values must be here before it runs. */
  List<Key> valuesNeeded() {
    Operation.Kind kind = operation.kind();
    return kind == Operation.Kind.OVERWRITE || kind == Operation.Kind.OFFER
        ? List.of()
        : operation.keys();
  }
}
