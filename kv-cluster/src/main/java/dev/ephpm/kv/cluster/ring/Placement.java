package dev.ephpm.kv.cluster.ring;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;

/**
 * Rendezvous hashing with bounded loads.
 *
 * <p>Each node draws a score for each partition from its id, and the highest scores own it. That
 * moves the least possible when a node comes or goes, but is even only with some ten thousand
 * partitions. So a node whose load falls outside a band around the even share then sheds or takes
 * the partitions where the scores were closest. Those are few, and mostly the same ones before and
 * after a change of members. Coordinators are placed first, then the other owners around them.
 *
 * <p>Nodes of different releases must compute the same result.
 */
final class Placement {
  /** Half the width of the band, as a part of the even share, for up to ten nodes. */
  private static final double TOLERANCE = 0.14;

  private final int nodeCount;
  private final int[][] scores;
  private final int[][] owners;
  private final int[] load;

  private Placement(List<String> nodes, int copies) {
    nodeCount = nodes.size();
    scores = new int[Partitions.COUNT][nodeCount];
    owners = new int[Partitions.COUNT][copies];
    load = new int[nodeCount];
    for (int node = 0; node < nodeCount; node++) {
      byte[] id = nodes.get(node).getBytes(UTF_8);
      long seed = Partitions.hash(id, 0, id.length);
      for (int partition = 0; partition < Partitions.COUNT; partition++) {
        scores[partition][node] = (int) (Partitions.mix(seed + partition) >>> 34);
      }
    }
  }

  /** Returns, for each partition, its owners as indexes into {@code nodes}. */
  static int[][] compute(List<String> nodes, int copies) {
    Placement placement = new Placement(nodes, copies);
    placement.place(0, 1);
    placement.place(1, copies);
    return placement.owners;
  }

  /** Fills the ranks from {@code first} up to {@code end}, and leaves earlier ones as they are. */
  private void place(int first, int end) {
    for (int partition = 0; partition < Partitions.COUNT; partition++) {
      for (int rank = first; rank < end; rank++) {
        int node = bestOutsider(partition, rank, Integer.MAX_VALUE);
        owners[partition][rank] = node;
        load[node]++;
      }
    }
    // Past ten nodes the band widens as chance does, or evening out would be most of what moves.
    double slack = TOLERANCE * Math.sqrt(Math.max(1, nodeCount / 10.0));
    double even = (double) Partitions.COUNT * end / nodeCount;
    int most = (int) Math.max(Math.ceil(even), even * (1 + slack));
    int least = (int) Math.min(even, Math.ceil(even * (1 - slack)));
    for (int node = 0; node < nodeCount; node++) {
      for (int excess = load[node] - most; excess > 0; excess--) {
        shedOne(node, first, end, most);
      }
    }
    for (int node = 0; node < nodeCount; node++) {
      for (int lack = least - load[node]; lack > 0; lack--) {
        takeOne(node, first, end, least);
      }
    }
  }

  private void shedOne(int node, int first, int end, int most) {
    Move best = new Move();
    for (int partition = 0; partition < Partitions.COUNT; partition++) {
      int rank = rankOf(partition, node, end);
      int heir = rank < first ? -1 : bestOutsider(partition, end, most);
      if (heir >= 0) {
        best.consider(partition, rank, heir);
      }
    }
    best.apply();
  }

  private void takeOne(int node, int first, int end, int least) {
    Move best = new Move();
    for (int partition = 0; partition < Partitions.COUNT; partition++) {
      if (rankOf(partition, node, end) >= 0) {
        continue;
      }
      for (int rank = first; rank < end; rank++) {
        if (load[owners[partition][rank]] > least) {
          best.consider(partition, rank, node);
        }
      }
    }
    best.apply();
  }

  /** Returns the best node below a load that is not among the first {@code end} owners, or -1. */
  private int bestOutsider(int partition, int end, int loadLimit) {
    int[] score = scores[partition];
    int best = -1;
    for (int node = 0; node < nodeCount; node++) {
      if ((best < 0 || score[node] > score[best])
          && load[node] < loadLimit
          && rankOf(partition, node, end) < 0) {
        best = node;
      }
    }
    return best;
  }

  private int rankOf(int partition, int node, int end) {
    for (int rank = 0; rank < end; rank++) {
      if (owners[partition][rank] == node) {
        return rank;
      }
    }
    return -1;
  }

  /** Of the replacements considered, the one that gives up the least score. */
  private final class Move {
    private int cost = Integer.MAX_VALUE;
    private int partition = -1;
    private int rank;
    private int heir;

    void consider(int partition, int rank, int heir) {
      int cost = scores[partition][owners[partition][rank]] - scores[partition][heir];
      if (cost < this.cost) {
        this.cost = cost;
        this.partition = partition;
        this.rank = rank;
        this.heir = heir;
      }
    }

    void apply() {
      if (partition >= 0) {
        load[owners[partition][rank]]--;
        owners[partition][rank] = heir;
        load[heir]++;
      }
    }
  }
}
