package dev.ephpm.kv.cluster.simulation;

/** A host: it has a name, a clock and a disk, and runs at most one node. */
final class Machine {
  final World world;
  final String id;
  final long clockSkew;
  Run run;
  ModelStore.Disk disk = ModelStore.Disk.EMPTY;

  Machine(World world, String id, long clockSkew) {
    this.world = world;
    this.id = id;
    this.clockSkew = clockSkew;
  }

  boolean isAwake() {
    return run != null && !run.isPaused();
  }

  void start() {
    world.network.forget(this);
    run = new Run(this);
    run.start();
  }

  /** Ends the node at once. The disk keeps what was last flushed, which may be a second old. */
  void crash() {
    run.kill();
    run = null;
  }

  void wipe() {
    disk = ModelStore.Disk.EMPTY;
  }

  void flushDisk() {
    disk = run.store.toDisk();
  }

  /** Stops the node as SIGTERM does. */
  void stop() {
    Run stopping = run;
    stopping.stopping = true;
    stopping.post(
        () ->
            stopping.node.leave(
                () -> {
                  flushDisk();
                  crash();
                }));
  }
}
