package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Commands;
import dev.ephpm.kv.cluster.data.Execution;
import dev.ephpm.kv.cluster.data.Key;
import dev.ephpm.kv.cluster.data.Mutation;
import dev.ephpm.kv.cluster.data.Operation;
import dev.ephpm.kv.cluster.data.Version;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Starts jobs on the local store, and keeps the scripts, which may outlast a view. */
final class Runner {
  private final Commands commands;
  private final ClusterClock clock;
  private final long origin;

  /** At most one a tenant, from its start until its changes are published. */
  private final Map<String, Run> scripts = new LinkedHashMap<>();

  /** One job under way. */
  static final class Run implements Execution {
    final Job job;
    final long loan;
    private final long firstTime;
    private final long room;
    private Version version;
    private List<Mutation> changes = List.of();
    private byte @Nullable [] reply;
    private List<Key> wanted = List.of();
    private @Nullable Consumer<Boolean> waiter;

    private Run(Job job, long loan, Version version, long room) {
      this.room = room;
      this.job = job;
      this.loan = loan;
      this.version = version;
      this.firstTime = version.time();
    }

    @Override
    public Version version() {
      return version;
    }

    @Override
    public long room() {
      return room;
    }

    @Override
    public void widen(List<Key> keys, Consumer<Boolean> ready) {
      wanted = keys;
      waiter = ready;
    }

    @Override
    public void finish(List<Mutation> changes, byte[] reply) {
      this.changes = changes;
      this.reply = reply;
    }

    boolean isFinished() {
      return reply != null;
    }

    /** Returns the further keys that the script waits for, or null if it is not waiting. */
    @Nullable List<Key> wanted() {
      return waiter == null ? null : wanted;
    }

    private void resume(boolean granted) {
      Consumer<Boolean> ready = waiter;
      waiter = null;
      if (ready != null) {
        ready.accept(granted);
      }
    }
  }

  Runner(Commands commands, ClusterClock clock, long origin) {
    this.commands = commands;
    this.clock = clock;
    this.origin = origin;
  }

  Collection<Run> all() {
    return scripts.values();
  }

  /** Returns the time of the oldest version that is in the store and not yet in the stream. */
  long earliestVersion() {
    return scripts.isEmpty() ? Long.MAX_VALUE : scripts.values().iterator().next().firstTime;
  }

  /** Starts a job whose keys and values are at hand. */
  Run start(Term term, Job job, long loan) {
    Operation operation = job.operation();
    if (operation.kind() != Operation.Kind.READ) {
      term.values.deleteLost(job.valuesNeeded());
    }
    Run run = new Run(job, loan, new Version(clock.next(), origin), term.outbound.roomOfOthers());
    if (operation.kind() == Operation.Kind.SCRIPT) {
      scripts.put(operation.tenant(), run);
    }
    try {
      commands.execute(operation, run);
    } catch (RuntimeException | OutOfMemoryError e) {
      scripts.remove(operation.tenant(), run);
      throw e;
    }
    return run;
  }

  /** Lets a script go on, with a version later than those of the keys that it has gained. */
  void widened(Run run) {
    run.version = new Version(clock.next(), origin);
    run.resume(true);
  }

  void publish(Term term, Run run) {
    byte[] reply = Objects.requireNonNull(run.reply, "only a script may finish later");
    Job job = run.job;
    scripts.remove(job.operation().tenant(), run);
    if (job.operation().kind() == Operation.Kind.READ) {
      term.send(term.view.indexOf(job.requester()), new Message.Result(job.request(), reply));
    } else {
      term.outbound.publish(job, reply, run.changes);
    }
  }

  /** Fails the scripts that wait for keys which cannot come. */
  void refuseWaiting() {
    List.copyOf(scripts.values()).forEach(run -> run.resume(false));
  }

  /** Forgets finished scripts on a node whose data is about to be replaced. */
  void discardFinished() {
    scripts.values().removeIf(Run::isFinished);
  }

  List<Message.Running> running() {
    return scripts.values().stream()
        .map(
            run ->
                new Message.Running(
                    run.job.operation().tenant(), run.loan, run.job.requester(), run.job.request()))
        .toList();
  }
}
