/**
 * Where a key lives: key to partition, and partition to owners. Pure functions that depend on
 * nothing else, and whose results are part of the protocol between nodes.
 */
@NullMarked
package dev.ephpm.kv.cluster.ring;

import org.jspecify.annotations.NullMarked;
