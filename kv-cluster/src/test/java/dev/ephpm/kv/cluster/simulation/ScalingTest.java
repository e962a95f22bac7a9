package dev.ephpm.kv.cluster.simulation;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ephpm.kv.cluster.data.Completion;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Prints what a write and a change of members cost at each size, in simulated time over links with
 * a delay of 0.1 to 0.4 ms, and holds the counts to what the design says.
 */
class ScalingTest {
  private static final int SINGLE_WRITES = 50;
  private static final int PIPELINE = 64;

  private World world;
  private int outstanding;
  private int written;

  @ParameterizedTest
  @ValueSource(ints = {3, 10, 50})
  void costGrowsInLineWithTheMembers(int nodes) {
    World fast = new World(nodes, 1, 3, true);
    fast.network.maxDelayMicros = 300;
    start(fast, nodes);

    long idleFrom = world.network.frames;
    world.scheduler.runFor(1000);
    double idlePerSecond = world.network.frames - idleFrom;
    Cost single = measureWrites(SINGLE_WRITES, 1, idlePerSecond);
    Cost pipelined = measureWrites(5, PIPELINE, idlePerSecond);

    Machine victim = world.machines.get(0);
    victim.crash();
    long afterCrash = microsOf(() -> write(1)) / 1000;
    world.settle();
    victim.wipe();
    victim.start();
    long join =
        microsOf(() -> world.scheduler.runUntil(victim.run.node::isServing, 60_000, 10)) / 1000;

    System.out.printf(
        Locale.ROOT,
        "%d nodes: %.1f messages a write, %.1f when %d are pipelined; on all nodes in %.1f ms;"
            + " %.0f heartbeats a second a node; writes resume %d ms after a crash; a join takes %d ms%n",
        nodes,
        single.messages(),
        pipelined.messages(),
        PIPELINE,
        single.millis(),
        idlePerSecond / nodes,
        afterCrash,
        join);
    assertTrue(single.messages() >= 2 * (nodes - 1), "each member gets the entry and answers");
    assertTrue(single.messages() <= 4 * nodes, "a write costs " + single.messages());
    assertTrue(pipelined.messages() < single.messages(), "writes are not batched");
    assertTrue(afterCrash <= 3000, "writes resumed after " + afterCrash + " ms");
    assertTrue(victim.run.node.isServing());
  }

  @Test
  void catchingUpCostsTheDifferenceAndNotTheData() {
    Faults faults = startThree();
    write(8000);
    Machine victim = world.machines.get(0);

    long fromOldDisk = bytesToReturn(faults, victim, false);
    assertEquals(20, victim.run.status().keysRepaired());
    long visited = world.runs().stream().mapToLong(run -> run.store.keysVisited).sum();
    assertTrue(visited >= 20 && visited < 200, visited + " keys were visited");
    long fromNothing = bytesToReturn(faults, victim, true);

    assertEquals(8040, victim.run.store.keyCount());
    assertTrue(fromOldDisk * 6 < fromNothing, fromOldDisk + " bytes against " + fromNothing);
  }

  @Test
  void aSlowMemberHoldsWritesBackAndLosesNone() {
    Faults faults = startThree();
    Run writer = world.machines.get(0).run;
    List<Long> value = Collections.nCopies(16 << 10, 7L);

    faults.pause(world.machines.get(2), 1000);
    IntStream.range(0, 200).forEach(i -> submit(writer, value));
    world.scheduler.runFor(900);
    long applied = writer.store.keyCount();
    assertEquals(200, outstanding);
    faults.recover();

    assertTrue(
        applied > 0 && applied <= 2 * 33, applied + " values of 128 KB fit two 4 MB windows");
    assertEquals(0, outstanding);
    world.runs().forEach(run -> assertEquals(200, run.store.keyCount()));
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1})
  void aWriterKeepsToItsShareOfTheFullestNodeEvenIfThatIsItself(int fullest) {
    Faults faults = startThree();
    Run writer = world.machines.get(0).run;
    world.machines.get(fullest).run.store.room = 600 << 10;
    world.scheduler.runFor(500);
    List<Long> value = Collections.nCopies(2 << 10, 7L);

    faults.pause(world.machines.get(2), 1000);
    IntStream.range(0, 200).forEach(i -> submit(writer, value));
    world.scheduler.runFor(900);
    long applied = writer.store.keyCount();
    faults.recover();

    assertTrue(
        applied > 0 && applied <= 2 * 7, applied + " values of 16 KB fit two windows of 100 KB");
    assertEquals(0, outstanding);
  }

  @Test
  void aLargeValueOnASlowLinkGetsNobodyRemoved() {
    Faults faults = startThree();
    Run writer = world.machines.get(0).run;
    long view = writer.status().epoch();
    world.network.bytesPerMilli = 500;
    world.network.bufferBytes = 4 << 20;

    submit(writer, Collections.nCopies(256 << 10, 7L));
    world.scheduler.runEventsUntil(() -> outstanding == 0);
    faults.recover();

    world.runs().forEach(run -> assertEquals(view, run.status().epoch()));
  }

  @Test
  void aNodeThatHasGivenUpStopsAtOnce() {
    startThree();
    Machine machine = world.machines.get(0);
    machine.run.node.departNow();

    machine.stop();

    assertTrue(world.scheduler.runUntil(() -> machine.run == null, 100, 10));
  }

  private Faults startThree() {
    return start(new World(1, 2, 3, true), 3);
  }

  private Faults start(World chosen, int nodes) {
    world = chosen;
    Faults faults = new Faults(world);
    IntStream.range(0, nodes).forEach(i -> world.addMachine());
    faults.start(world.machines, 1000);
    faults.recover();
    return faults;
  }

  private long bytesToReturn(Faults faults, Machine victim, boolean wipe) {
    faults.stop(List.of(victim));
    write(20);
    if (wipe) {
      victim.wipe();
    }
    long before = world.network.bytes;
    victim.start();
    world.settle();
    return world.network.bytes - before;
  }

  private record Cost(double messages, double millis) {}

  private Cost measureWrites(int rounds, int depth, double idlePerSecond) {
    long frames = world.network.frames;
    long waited = 0;
    long start = world.scheduler.micros();
    for (int round = 0; round < rounds; round++) {
      waited += microsOf(() -> write(depth));
    }
    world.scheduler.runFor(1000 - (world.scheduler.micros() - start) / 1000);
    return new Cost(
        (world.network.frames - frames - idlePerSecond) / (rounds * depth),
        waited / 1000.0 / rounds);
  }

  private long microsOf(Runnable action) {
    long start = world.scheduler.micros();
    action.run();
    return world.scheduler.micros() - start;
  }

  private void write(int count) {
    Run run = world.pick(world.runs());
    for (int i = 0; i < count; i++) {
      submit(run, List.of(1L));
    }
    world.scheduler.runEventsUntil(() -> outstanding == 0);
  }

  private void submit(Run run, List<Long> value) {
    Command set =
        new Command(Command.Verb.SET, List.of(Workload.key("", 0, "key" + written++)), value);
    outstanding++;
    Completion completion =
        new Completion() {
          @Override
          public void succeeded(byte[] reply) {
            outstanding--;
          }

          @Override
          public void failed(Failure failure) {
            throw new AssertionError(failure);
          }
        };
    run.post(() -> run.node.submit(set.toOperation(), completion));
  }
}
