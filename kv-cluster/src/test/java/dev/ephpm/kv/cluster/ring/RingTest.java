package dev.ephpm.kv.cluster.ring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RingTest {
  private static final int CLUSTERS = Integer.getInteger("ring.clusters", 25);

  private final Random random = new Random(1);

  private List<String> ids(int count) {
    String prefix = Long.toHexString(random.nextLong()) + "-";
    return IntStream.range(0, count).mapToObj(i -> prefix + i).toList();
  }

  /** Returns the greatest distance of a node's share from even, among the first ranks. */
  private static double unevenness(Ring ring, int ranks) {
    int[] load = new int[ring.nodes().size()];
    for (int partition = 0; partition < Partitions.COUNT; partition++) {
      for (int rank = 0; rank < ranks; rank++) {
        load[ring.nodes().indexOf(ring.owner(partition, rank))]++;
      }
    }
    double even = (double) Partitions.COUNT * ranks / load.length;
    return Arrays.stream(load).mapToDouble(n -> Math.abs(n / even - 1)).max().orElseThrow();
  }

  @ParameterizedTest
  @ValueSource(ints = {3, 4, 5, 6, 7, 8, 9, 10})
  void everyShareIsWithinFifteenPercentOfEven(int nodes) {
    for (int i = 0; i < CLUSTERS * 4; i++) {
      Ring ring = Ring.of(ids(nodes), 2 + i % 4);
      assertThat(unevenness(ring, 1)).as("coordinators of %s", ring.nodes()).isLessThan(0.15);
      assertThat(unevenness(ring, ring.copies())).as("owners of %s", ring.nodes()).isLessThan(0.15);
    }
  }

  @Test
  void fiftyNodesEachGetAFairShare() {
    Ring ring = Ring.of(ids(50), 3);
    assertThat(unevenness(ring, 1)).isLessThan(0.32);
    assertThat(unevenness(ring, 3)).isLessThan(0.32);
  }

  /** A leave is the same two rings the other way round. */
  @ParameterizedTest
  @ValueSource(ints = {4, 5, 7, 10, 50})
  void aJoinMovesLittleMoreThanTheNewNodeTakes(int nodes) {
    for (int copies : new int[] {1, 3}) {
      int moved = 0;
      int taken = 0;
      for (int i = 0; i < CLUSTERS; i++) {
        List<String> ids = ids(nodes);
        Ring before = Ring.of(ids.subList(1, nodes), copies);
        Ring after = Ring.of(ids, copies);
        for (int partition = 0; partition < Partitions.COUNT; partition++) {
          for (String owner : after.owners(partition)) {
            moved += before.isOwner(partition, owner) ? 0 : 1;
            taken += owner.equals(ids.get(0)) ? 1 : 0;
          }
        }
      }
      assertThat((double) moved / taken).isBetween(1.0, nodes <= 10 ? 1.15 : 1.7);
    }
  }

  @Test
  void ownersAreDistinctAndDependOnlyOnTheSetOfIds() {
    Ring ring = Ring.of(List.of("a", "b", "c", "d", "e"), 3);
    Ring shuffled = Ring.of(List.of("e", "c", "a", "d", "b", "a"), 3);
    Ring single = Ring.of(ring.nodes(), 1);
    for (int partition = 0; partition < Partitions.COUNT; partition++) {
      assertThat(ring.owners(partition))
          .hasSize(3)
          .doesNotHaveDuplicates()
          .startsWith(single.coordinator(partition))
          .isEqualTo(shuffled.owners(partition));
    }
  }

  @Test
  void isTheSameInEveryRelease() {
    List<List<String>> table = new ArrayList<>();
    for (int nodes : new int[] {3, 10, 50}) {
      Ring ring = Ring.of(IntStream.range(0, nodes).mapToObj(i -> "kv-" + i).toList(), 3);
      IntStream.range(0, Partitions.COUNT).mapToObj(ring::owners).forEach(table::add);
    }
    assertThat(table.toString().hashCode()).isEqualTo(242789734);
  }

  @Test
  void fewerNodesThanCopiesAllOwnEverything() {
    assertThat(Ring.of(List.of("a", "b"), 3).owners(7)).containsExactlyInAnyOrder("a", "b");
    assertThat(Ring.of(List.of("a"), 3).owners(7)).containsExactly("a");
  }

  @Test
  void refusesNoNodesAndNoCopies() {
    assertThatIllegalArgumentException().isThrownBy(() -> Ring.of(List.of(), 3));
    assertThatIllegalArgumentException().isThrownBy(() -> Ring.of(List.of("a"), 0));
  }
}
