package dev.ephpm.kv.cluster.ring;

import java.util.Collection;
import java.util.List;
import java.util.TreeSet;

/**
 * The owners of every partition, as a pure function of the set of node ids and the replication
 * factor. Immutable. The first owner, the coordinator, does not depend on the replication factor.
 */
public final class Ring {
  private final List<String> nodes;
  private final int copies;
  private final int[][] owners;

  private Ring(List<String> nodes, int copies) {
    this.nodes = nodes;
    this.copies = copies;
    this.owners = Placement.compute(nodes, copies);
  }

  /** Places the partitions on the given nodes, whose order and repeats do not matter. */
  public static Ring of(Collection<String> nodeIds, int replicationFactor) {
    if (nodeIds.isEmpty()) {
      throw new IllegalArgumentException("a ring needs at least one node");
    }
    if (replicationFactor < 1) {
      throw new IllegalArgumentException(
          "the replication factor must be at least 1, not " + replicationFactor);
    }
    List<String> nodes = List.copyOf(new TreeSet<>(nodeIds));
    return new Ring(nodes, Math.min(replicationFactor, nodes.size()));
  }

  /** Returns the node ids, sorted. */
  public List<String> nodes() {
    return nodes;
  }

  /** Returns how many owners a partition has: the replication factor, or all nodes if fewer. */
  public int copies() {
    return copies;
  }

  /** Returns the partition's first owner. */
  public String coordinator(int partition) {
    return owner(partition, 0);
  }

  /** Returns one owner, for a rank from 0 to {@code copies() - 1}. */
  public String owner(int partition, int rank) {
    return nodes.get(owners[partition][rank]);
  }

  /** Returns the partition's distinct owners in a new list, the coordinator first. */
  public List<String> owners(int partition) {
    String[] ids = new String[copies];
    for (int rank = 0; rank < copies; rank++) {
      ids[rank] = owner(partition, rank);
    }
    return List.of(ids);
  }

  /** Tells whether the node is among the partition's owners, without allocating. */
  public boolean isOwner(int partition, String nodeId) {
    for (int node : owners[partition]) {
      if (nodes.get(node).equals(nodeId)) {
        return true;
      }
    }
    return false;
  }
}
