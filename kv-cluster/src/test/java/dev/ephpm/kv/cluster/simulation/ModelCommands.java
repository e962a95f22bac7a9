package dev.ephpm.kv.cluster.simulation;

import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ephpm.kv.cluster.data.Commands;
import dev.ephpm.kv.cluster.data.Encoder;
import dev.ephpm.kv.cluster.data.Execution;
import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.data.Mutation;
import dev.ephpm.kv.cluster.data.Operation;
import dev.ephpm.kv.cluster.data.Version;
import dev.ephpm.kv.cluster.simulation.ModelStore.Value;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/** Runs {@link Command}s on a {@link ModelStore}. */
final class ModelCommands implements Commands {
  private final Run run;
  private final ModelStore store;
  private final Set<String> tenantsInScript = new HashSet<>();

  ModelCommands(Run run) {
    this.run = run;
    this.store = run.store;
  }

  /** Returns the numbers of the keys if a read may be answered here, as the daemon would. */
  List<Long> readLocally(List<Key> keys) {
    boolean here =
        run.node.isServing()
            && !tenantsInScript.contains(keys.get(0).tenant())
            && keys.stream().map(store::find).allMatch(item -> item == null || item.held());
    return here ? read(keys) : null;
  }

  @Override
  public void execute(Operation operation, Execution execution) {
    Command command = Command.of(operation);
    Key first = command.keys().get(0);
    List<Long> numbers = command.numbers();
    List<Mutation> changes = new ArrayList<>();
    Version version = execution.version();
    List<Key> shown = List.of();
    switch (command.verb()) {
      case GET -> shown = command.keys();
      case SET -> changes.add(put(first, numbers, 0, version));
      case SET_BRIEFLY ->
          changes.add(put(first, numbers, run.clusterMillis() + numbers.get(0), version));
      case DELETE -> delete(first, version, changes);
      case APPEND -> {
        command.keys().forEach(key -> changes.add(append(key, numbers, version)));
        shown = List.of(first);
      }
      case LOCK -> {
        if (store.get(first) == null) {
          changes.add(put(first, numbers, 0, version));
        }
        shown = List.of(first);
      }
      case UNLOCK -> {
        if (read(List.of(first)).equals(numbers)) {
          delete(first, version, changes);
        }
      }
      case FLUSH -> changes.add(applied(Mutation.of(Mutation.Kind.FLUSH, first, version)));
      case SWAP -> {
        byte[] other = new Encoder(1).number(command.keys().get(1).database()).toBytes();
        changes.add(
            applied(
                new Mutation(
                    Mutation.Kind.SWAP, first, version, Version.NONE, false, other, null)));
      }
      case SCRIPT -> {
        assertTrue(tenantsInScript.add(first.tenant()), "two scripts of one tenant at once");
        script(command, 0, execution, changes);
        return;
      }
    }
    execution.finish(changes, ModelStore.pack(read(shown)));
  }

  private void script(Command command, int step, Execution execution, List<Mutation> changes) {
    Key key = command.keys().get(step);
    store.scriptWrites(key);
    changes.add(append(key, command.numbers(), execution.version()));
    Runnable finish =
        () -> {
          tenantsInScript.remove(key.tenant());
          store.scriptEnded(key.tenant());
          execution.finish(changes, ModelStore.pack(read(command.keys().subList(0, 1))));
        };
    Runnable next =
        () ->
            execution.widen(
                List.of(command.keys().get(step + 1)),
                granted -> {
                  if (granted) {
                    script(command, step + 1, execution, changes);
                  } else {
                    finish.run();
                  }
                });
    World world = run.machine.world;
    int millis = world.random.nextInt(40) == 0 ? world.random.nextInt(300) : 1;
    world.scheduler.after(millis, () -> run.post(step + 1 < command.keys().size() ? next : finish));
  }

  private List<Long> read(List<Key> keys) {
    List<Long> numbers = new ArrayList<>();
    for (Key key : keys) {
      Value value = store.get(key);
      if (value != null && value.numbers() != null) {
        numbers.addAll(value.numbers());
      }
    }
    return numbers;
  }

  private Mutation put(Key key, List<Long> numbers, long deadline, Version version) {
    Value value = new Value(version, numbers.size(), deadline, numbers);
    store.set(key, value);
    return value.toChange(Mutation.Kind.PUT, key, Version.NONE, numbers);
  }

  private Mutation append(Key key, List<Long> more, Version version) {
    Value old = store.get(key);
    if (old == null) {
      return put(key, more, 0, version);
    }
    assertNotNull(old.numbers(), "a write ran without its key's value");
    List<Long> numbers = new ArrayList<>(old.numbers());
    numbers.addAll(more);
    Value value = new Value(version, numbers.size(), old.deadline(), numbers);
    store.set(key, value);
    return value.toChange(Mutation.Kind.EDIT, key, old.version(), more);
  }

  private void delete(Key key, Version version, List<Mutation> changes) {
    if (store.get(key) != null) {
      changes.add(applied(Mutation.of(Mutation.Kind.DELETE, key, version)));
    }
  }

  private Mutation applied(Mutation change) {
    store.apply(List.of(change), unused -> {});
    return change;
  }

  @Override
  public void answer(byte[] question, Consumer<byte[]> answer) {
    answer.accept(question);
  }
}
