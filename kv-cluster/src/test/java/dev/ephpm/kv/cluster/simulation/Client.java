package dev.ephpm.kv.cluster.simulation;

import dev.ephpm.kv.cluster.data.Completion;
import java.util.List;
import java.util.function.Consumer;

/** A connection to one node, with one command at a time. It moves on when its node goes away. */
abstract class Client {
  private static final int POLL_MILLIS = 250;

  final Workload workload;
  final World world;
  private final boolean roams;
  private Run run;
  private long calls;
  private Consumer<List<Long>> awaiting;
  private long sentAt;

  Client(Workload workload, boolean roams) {
    this.workload = workload;
    this.world = workload.world;
    this.roams = roams;
  }

  /** Makes the next call. */
  abstract void act();

  /** Called when the client starts to use another node. */
  void moved() {}

  boolean isIdle() {
    return awaiting == null;
  }

  Run run() {
    return run;
  }

  void start() {
    next();
    watch();
  }

  /** Sends the command. The callback gets null if its outcome is unknown. */
  void call(Command command, Consumer<List<Long>> callback) {
    long call = ++calls;
    Run target = run;
    awaiting = callback;
    sentAt = world.scheduler.millis();
    target.post(
        () -> {
          List<Long> local =
              command.verb() == Command.Verb.GET
                  ? target.commands.readLocally(command.keys())
                  : null;
          if (local != null) {
            end(call, local);
            return;
          }
          target.node.submit(
              command.toOperation(),
              new Completion() {
                @Override
                public void succeeded(byte[] reply) {
                  end(call, ModelStore.unpack(reply));
                }

                @Override
                public void failed(Failure failure) {
                  workload.failed(target, failure);
                  end(call, null);
                }
              });
        });
  }

  void next() {
    world.scheduler.after(
        world.random.nextInt(workload.maxThinkMillis),
        () -> {
          if (workload.isStopped()) {
            return;
          }
          if (run == null
              || run.isDead()
              || run.stopping
              || (roams && world.random.nextInt(4) == 0)) {
            List<Run> runs = world.runs().stream().filter(r -> !r.stopping).toList();
            run = runs.isEmpty() ? null : world.pick(runs);
            moved();
          }
          if (run == null) {
            next();
          } else {
            act();
          }
        });
  }

  private void end(long call, List<Long> reply) {
    if (call != calls || awaiting == null) {
      return;
    }
    Consumer<List<Long>> callback = awaiting;
    awaiting = null;
    if (reply != null) {
      workload.answered(run, world.scheduler.millis() - sentAt);
    }
    callback.accept(reply);
    next();
  }

  private void watch() {
    if (awaiting != null && run.isDead()) {
      end(calls, null);
    }
    world.scheduler.after(POLL_MILLIS, this::watch);
  }
}
