/**
 * The replication protocol: a single-threaded state machine over injected time, links and data.
 * {@link dev.ephpm.kv.cluster.protocol.ClusterNode} is the way in, and explains the design.
 */
@NullMarked
package dev.ephpm.kv.cluster.protocol;

import org.jspecify.annotations.NullMarked;
