package dev.ephpm.kv.cluster.simulation;

import dev.ephpm.kv.cluster.data.Decoder;
import dev.ephpm.kv.cluster.data.Encoder;
import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.data.Operation;
import java.util.List;

/**
 * What a simulated client can ask.
 *
 * @param keys the keys to work on; a script declares only the first
 */
record Command(Verb verb, List<Key> keys, List<Long> numbers) {
  enum Verb {
    /** Replies with the numbers of all its keys. */
    GET(Operation.Kind.READ),
    SET(Operation.Kind.OVERWRITE),
    /** Sets a key that expires after as many milliseconds as its first number. */
    SET_BRIEFLY(Operation.Kind.OVERWRITE),
    DELETE(Operation.Kind.OVERWRITE),
    /** Appends to each key, and replies with the first one's numbers. */
    APPEND(Operation.Kind.WRITE),
    /** Does what APPEND does, taking its time. */
    SCRIPT(Operation.Kind.SCRIPT),
    /** Sets the key if it is absent, and replies with its numbers. */
    LOCK(Operation.Kind.WRITE),
    /** Deletes the key if it has these numbers. */
    UNLOCK(Operation.Kind.WRITE),
    FLUSH(Operation.Kind.KEYSPACE),
    SWAP(Operation.Kind.KEYSPACE);

    final Operation.Kind kind;

    Verb(Operation.Kind kind) {
      this.kind = kind;
    }
  }

  static Command get(List<Key> keys) {
    return new Command(Verb.GET, keys, List.of());
  }

  Operation toOperation() {
    Encoder out =
        new Encoder(64).choice(verb).list(keys, Encoder::key).list(numbers, Encoder::word);
    List<Key> declared =
        switch (verb.kind) {
          case SCRIPT -> keys.subList(0, 1);
          case KEYSPACE -> List.of();
          default -> keys;
        };
    return new Operation(verb.kind, keys.get(0).tenant(), declared, out.toBytes());
  }

  static Command of(Operation operation) {
    Decoder in = new Decoder(operation.payload());
    return new Command(in.choice(Verb.values()), in.list(Decoder::key), in.list(Decoder::word));
  }
}
